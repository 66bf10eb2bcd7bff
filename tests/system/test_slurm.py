"""`covlab submit` against a real Slurm, started on loopback and stopped by process id."""
import getpass
import os
import re
import socket
import subprocess
import time

from support.clients import install_r, study_with_r_rival
from support.harness import HOSTILE, Case, hostile, small

SETTINGS = """ClusterName=covlab
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={home}/munge.socket,cred_expire=5
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
MailProg=/bin/true
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=localhost Default=YES State=UP
"""


def free_ports():
    with socket.socket() as first, socket.socket() as second:
        for one in (first, second):
            one.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


class Slurm(Case):
    def daemon(self, *words):
        with open(self.here / "daemons.log", "a") as log:
            process = subprocess.Popen(words, env=self.env, stdout=log, stderr=log)
        self.addCleanup(process.wait)
        self.addCleanup(process.terminate)

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            self.assertLess(time.monotonic(), deadline, (self.here / "daemons.log").read_text())
            time.sleep(0.2)

    def ask(self, *words):
        return subprocess.run(words, env=self.env, capture_output=True, text=True).stdout.strip()

    def setUp(self):
        super().setUp()
        self.here.chmod(0o755)
        for name in ("state", "spool"):
            (self.here / name).mkdir()
        settings = SETTINGS.format(home=self.here, ports=free_ports(), user=getpass.getuser())
        self.env = {**os.environ, "SLURM_CONF": str(self.write(settings, "slurm.conf"))}
        self.env["PATH"] += ":/usr/sbin"
        self.write(os.urandom(64).hex(), "munge.key").chmod(0o600)
        self.daemon("munged", "--foreground", "--force", f"--key-file={self.here}/munge.key",
                    f"--socket={self.here}/munge.socket", f"--pid-file={self.here}/munge.pid",
                    f"--seed-file={self.here}/munge.seed")
        self.wait_until((self.here / "munge.socket").exists)
        self.daemon("slurmctld", "-D")
        self.daemon("slurmd", "-D", "-N", "localhost")
        self.wait_until(lambda: self.ask("sinfo", "-h", "-o", "%t") == "idle")

    def send(self, config, out, *words):
        return self.covlab("submit", config, "--shards", 3, "--out", out, *words, env=self.env).stdout

    def wait_for_all(self):
        self.wait_until(lambda: not self.ask("squeue", "-h"))

    def submit(self, config, out, *words):
        said = self.send(config, out, *words)
        self.wait_for_all()
        return said

    def running(self):
        return self.ask("squeue", "-h", "-r", "-t", "R", "-n", "covlab-array", "-o", "%i").split()

    def test_a_dependency_a_throttle_and_a_second_submit(self):
        config = self.write(small())
        plain = self.estimates(config, "plain")
        first = self.ask("sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true")
        said = self.send(config, "out", "--throttle", 1, "--", "-Q", f"--dependency=afterok:{first}", "--exclusive")
        array, merge = re.findall(r"job (\d+)", said)
        self.assertRegex(self.ask("scontrol", "show", "job", array), f"(?s)ArrayTaskThrottle=1.*=afterok:{first}")
        self.assertRegex(self.ask("scontrol", "show", "job", merge), f"Dependency=afterany:{array}_")
        manifest = (self.here / "out/manifest.json").stat()

        self.assertEqual(self.send(config, "out"), f"Still queued or running: shards 1-3 of 3, in job {array}.\n")
        self.ask("scancel", f"{array}_2")
        self.assertRegex(self.send(config, "out", "--", "-c", 1), "(?s)shards 1,3 of 3.*for shards 2 of 3")
        self.ask("scontrol", "release", first)
        self.wait_for_all()
        self.assertEqual((self.here / "out/estimates.csv").read_bytes(), plain)
        self.assertEqual((self.here / "out/manifest.json").stat().st_ino, manifest.st_ino)
        cores = min(2, len(os.sched_getaffinity(0)))
        self.assertIn(f"runs on {cores} thread", (self.here / "out/slurm/shard-1.log").read_text())
        self.assertIn("runs on 1 thread", (self.here / "out/slurm/shard-2.log").read_text())

    def test_a_task_that_is_requeued_goes_on_and_one_that_is_cancelled_is_sent_again(self):
        # After its first fit in a task, the rival waits while the file `gate` is there.
        self.write("""#!/bin/sh
[ -e "calls.$SLURM_ARRAY_TASK_ID" ] && while [ -e gate ]; do sleep 0.1; done
touch "calls.$SLURM_ARRAY_TASK_ID"
echo '{"parameters": [{"name": "c", "estimate": 1.25}]}'""", "rival").chmod(0o755)
        config = small()
        config["methods"].append({"name": "rival", "estimator": "command", "command": ["./rival"]})
        plain = self.estimates(self.write(config), "plain")
        gate = self.write("", "gate")
        array = re.search(r"array job (\d+)", self.send("study.json", "out", "--", "--requeue"))[1]
        self.wait_until(lambda: len(list(self.here.glob("calls.?"))) == 2)
        self.assertIn("Running on 2 threads", self.covlab("status", "out").stdout)
        self.ask("scontrol", "requeue", f"{array}_1")
        self.ask("scancel", f"{array}_2")
        self.wait_until(lambda: self.running() == [f"{array}_3"])
        gate.unlink()
        self.wait_for_all()
        self.assertRegex((self.here / "out/slurm/shard-1.log").read_text(),
                         "(?s)interrupted.*Going on from.*Shard 1/3 is done")
        self.assertIn("shard 2/3 is unfinished", (self.here / "out/slurm/merge.log").read_text())
        self.assertIn("for shards 2 of 3", self.submit("study.json", "out"))
        self.assertEqual((self.here / "out/estimates.csv").read_bytes(), plain)

    def test_an_array_gives_a_plain_run_and_runs_only_what_is_missing(self):
        awkward = HOSTILE[-1].replace("\\", "") + " %j"
        config = self.write(hostile(), awkward + ".json")
        plain = self.estimates(config, "plain")
        out = self.here / awkward
        self.assertIn("--array=1-3", self.submit(config, out, "--dry-run"))
        self.assertFalse(out.exists())

        said = self.submit(config, out, "--", "--time=7")
        self.assertEqual((out / "estimates.csv").read_bytes(), plain)
        merge = re.search(r"merge job (\d+)", said)[1]
        self.assertIn("TimeLimit=00:07:00", self.ask("scontrol", "show", "job", merge))

        (out / "records/shard-2-of-3.log").unlink()
        (out / "estimates.csv").unlink()
        self.assertIn("for shards 2 of 3", self.submit(config, out))
        self.assertEqual((out / "estimates.csv").read_bytes(), plain)
        self.assertNotIn("Submitted", self.submit(config, out))
        self.assertEqual(list(self.here.rglob("pwned")), [])

    def test_a_rival_in_r_gives_a_plain_run_and_can_be_redone(self):
        self.env["R_LIBS"] = install_r(self)["R_LIBS"]
        config = study_with_r_rival(self)
        self.covlab("run", config, "--out", "plain", env=self.env)
        script = (self.here / "rival.R").read_text()
        self.write(script.replace("Sys.sleep(0.02)", "stopifnot(data$y[1] > 0)"), "rival.R")
        self.covlab("run", config, "--out", "out", "--replications", 5, env=self.env)
        self.write(script, "rival.R")
        self.submit(config, "out", "--redo", "rival")
        self.assertEqual((self.here / "out/estimates.csv").read_bytes(),
                         (self.here / "plain/estimates.csv").read_bytes())
