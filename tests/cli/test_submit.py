"""What `submit` tells Slurm and makes of its replies, with scripts in place of sbatch and squeue."""
import os

from support.harness import Case, small

# Call N leaves its arguments in calls.N, and runs reply.N if there is one.
SBATCH = """#!/bin/sh
cd "$(dirname "$0")"
n=1
while [ -e calls.$n ]; do n=$((n + 1)); done
printf '%s\\n' "$@" ${SBATCH_ARRAY_INX:+"--array=$SBATCH_ARRAY_INX"} >calls.$n
if [ -e reply.$n ]; then . ./reply.$n; else echo $((100 + n)); fi
"""

SQUEUE = """#!/bin/sh
cd "$(dirname "$0")"
printf '%s\\n' "$@" >asked
cat queue
"""


class Submit(Case):
    def setUp(self):
        super().setUp()
        self.write(small())
        self.write(SBATCH, "sbatch").chmod(0o755)
        self.write(SQUEUE, "squeue").chmod(0o755)
        self.write("", "queue")
        self.env = {**os.environ, "PATH": f"{self.here}:{os.environ['PATH']}"}

    def submit(self, *words, shards=4, status=0):
        return self.covlab("submit", "study.json", "--shards", shards, "--out", "out", *words,
                           env=self.env, status=status)

    def calls(self):
        """Each call's options, which are then forgotten."""
        paths = sorted(self.here.glob("calls.*"))
        found = [path.read_text().splitlines() for path in paths]
        for path in paths:
            path.unlink()
        return found

    def queue(self, *lines):
        self.write("".join(f"{job} {self.here.resolve()}/{script}\n" for job, script in lines), "queue")

    def test_a_dependency_in_any_spelling_is_the_arrays_alone(self):
        for words in (["--dependency=afterok:7"], ["--dep", "afterok:7"], ["-d", "afterok:7"], ["-Qvdafterok:7"]):
            self.submit("--", "-p", "long", *words, "--mem", "1G", "-c2")
            array, merge = self.calls()
            self.assertEqual([word for word in array if "after" in word], ["--dependency=afterok:7"])
            self.assertEqual([word for word in merge if "after" in word], ["--dependency=afterany:101"])
            for call in (array, merge):
                self.assertEqual(call[-4:-1], ["--mem", "1G", "-c2"])
                self.assertEqual(call[call.index("-p") + 1], "long")

    def test_a_throttle_keeps_the_list_of_shards(self):
        self.covlab("run", "study.json", "--out", "out", "--shard", "2/4")
        self.env["SBATCH_ARRAY_INX"] = "1-9"
        for words in (["--throttle", 2], ["--", "--array=1-4%2"], ["--", "-a", "%2"]):
            self.submit(*words)
            self.assertEqual([[word for word in call if word.startswith("--array")] for call in self.calls()],
                             [["--array=1,3-4%2"], []])

    def test_options_for_one_job_go_to_that_one(self):
        self.submit("--", "--quiet", "--hold", "--wait", "-o", "mine-%3a.log")
        array, merge = self.calls()
        self.assertEqual(array[-3:-1], ["--hold", "--output=mine-%3a.log"])
        self.assertEqual(merge[-2], "--wait")
        self.assertEqual(set(array) & {"--quiet", "--wait"}, set())
        self.assertEqual(set(merge) & {"--quiet", "--hold", "--output=mine-%3a.log"}, set())

    def test_options_that_would_break_the_run_are_refused(self):
        for word, remedy in [("--array=1-2", "--throttle"), ("--array=%0", "--throttle"), ("--output=log", "%a"),
                             ("-e%%a", "%a"), ("--wrap=ls", "Leave it out"), ("--test-only", "--dry-run"),
                             ("job.sh", "only options"), ("--dependency", "needs a value")]:
            self.assertIn(remedy, self.submit("--", word, status=2).stderr)
        self.assertEqual(self.calls(), [])
        self.assertFalse((self.here / "out").exists())

    def test_warnings_are_shown_and_a_cluster_is_followed(self):
        self.write("echo 'sbatch: Warning: little time' >&2; echo 'Quota: 80%'; echo '55;east'", "reply.1")
        done = self.submit("--", "-M", "east,west")
        self.assertIn("Warning: little time\nQuota: 80%", done.stderr)
        self.assertIn("array job 55 for", done.stdout)
        merge = self.calls()[1]
        self.assertIn("--dependency=afterany:55", merge)
        self.assertEqual(merge[-2], "--clusters=east")
        self.submit()
        self.assertIn("--clusters=east", (self.here / "asked").read_text())

    def test_a_refused_merge_names_the_array_and_is_sent_alone_later(self):
        refusal = self.write("echo 'error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1", "reply.2")
        self.assertRegex(self.submit(status=1).stderr, "(?s)queued as job 101.*QOSMaxSubmit.*summarize")
        self.calls()
        refusal.unlink()
        self.queue(*((f"101 {k}", "out/slurm/array-of-4.sh") for k in (1, 2, 3, 4)))
        self.assertIn("Submitted merge job", self.submit().stdout)
        merge, = self.calls()
        self.assertIn("--dependency=afterany:101", merge)

    def test_a_reply_without_an_id_is_an_error(self):
        self.write("echo 'Usage: sbatch'", "reply.1")
        self.assertIn("gave no job id:\n  Usage", self.submit(status=1).stderr)
        self.assertEqual(len(self.calls()), 1)

    def test_only_shards_that_are_not_in_the_queue_are_sent(self):
        self.submit()
        self.calls()
        self.queue(("7 1", "out/slurm/array-of-4.sh"), ("7 3", "out/slurm/array-of-4.sh"),
                   ("8 N/A", "out/slurm/merge.sh"), ("9 2", "other/slurm/array-of-4.sh"))
        self.assertIn("another --shards", self.submit(shards=5, status=2).stderr)
        self.assertIn("scancel 7", self.submit("--replications", 20, status=2).stderr)
        self.assertIn("Still queued or running: shards 1,3 of 4, in job 7", self.submit().stdout)
        array, merge = self.calls()
        self.assertIn("--array=2,4", array)
        self.assertIn("--dependency=afterany:7:101:8", merge)

    def test_a_task_uses_the_cores_that_it_is_granted(self):
        self.submit()
        cores = len(os.sched_getaffinity(0))
        for granted in (1, 64):
            env = {**self.env, "SLURM_ARRAY_TASK_ID": "1", "SLURM_CPUS_ON_NODE": str(granted),
                   "OMP_NUM_THREADS": "3", "SLURM_STEP_ID": "0", "SLURM_CPUS_PER_TASK": "1"}
            said = self.call("sh", "out/slurm/array-of-4.sh", env=env).stderr
            self.assertLessEqual(int(said.split()[4]), min(granted, cores))
        del env["OMP_NUM_THREADS"]
        self.assertIn("on 1 thread of", self.covlab("run", "study.json", "--shard", "1/2", env=env).stderr)
