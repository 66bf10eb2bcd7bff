"""The R package."""
import signal
import subprocess
import time

from support.clients import RELEASED, check_page, environment, install_r, study_with_r_rival
from support.harness import COVLAB, ROOT, Case, rows


class R(Case):
    def test_r_cmd_check(self):
        self.call("R", "CMD", "build", ROOT / "clients/r")
        (self.here / "empty/src/contrib").mkdir(parents=True)
        self.write("", "empty/src/contrib/PACKAGES")
        empty, names = (self.here / "empty").as_uri(), ("CRAN", "BioCsoft", "BioCann", "BioCexp")
        profile = self.write(f"options(repos = sapply(c{names}, function(name) '{empty}'))", "profile")
        # The checks that run without a profile read this table.
        table = self.write("menu_name\tURL\tdefault\tsource\twin.binary\tmac.binary\n" + "".join(
            f"{name}\t{name}\t{empty}" + "\tTRUE" * 4 + "\n" for name in names), "repositories")
        offline = environment(_R_CHECK_CRAN_INCOMING_REMOTE_="false", _R_CHECK_SYSTEM_CLOCK_="false",
                              R_PROFILE_USER=str(profile), R_PROFILE=str(profile), R_REPOSITORIES=str(table))
        offline["PATH"] = f"{COVLAB.parent}:{offline['PATH']}"
        said = self.call("R", "CMD", "check", "--as-cran", "--no-manual", *self.here.glob("*.tar.gz"), env=offline)
        self.assertNotRegex(said.stdout + said.stderr, "ERROR|WARNING|unable to access")
        self.assertRegex((self.here / "covlab.Rcheck/tests/testthat.Rout").read_text(), r"FAIL 0 \| WARN 0 \| SKIP 0")

    def test_the_manual_and_table_1(self):
        installed = install_r(self)
        check_page(self, "r.md", "r", "Rscript", env=installed)
        self.call("Rscript", "-e", "config <- covlab::covlab_read_config(commandArgs(TRUE));"
                  "invisible(covlab::covlab_run(config, 'out', replications = 10))",
                  ROOT / "configs/table1.json", env=installed)
        self.assertEqual((self.here / "out/estimates.csv").read_bytes(),
                         self.estimates(ROOT / "configs/table1.json", "plain", "--replications", 10))

    def test_the_released_manual(self):
        self.call("Rscript", RELEASED / "manual.R", env=install_r(self))
        self.assertIn("mine", (self.here / "school.tex").read_text())

    def test_a_rival_gives_the_same_bytes_on_any_threads_and_after_kills(self):
        installed, config = install_r(self), study_with_r_rival(self)
        for threads in (1, 2):
            self.covlab("run", config, "--out", threads, "--threads", threads, env=installed)
        records = self.here / "killed/records/shard-1-of-1.log"
        whole = (self.here / "1/records/shard-1-of-1.log").stat().st_size
        for share in (0.1, 0.3, 0.5):
            with subprocess.Popen([COVLAB, "run", config, "--out", self.here / "killed"], env=installed,
                                  stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as process:
                while process.poll() is None and not (records.exists() and records.stat().st_size > share * whole):
                    time.sleep(0.005)
                process.kill()
            self.assertEqual(process.returncode, -signal.SIGKILL)
        self.covlab("run", config, "--out", "killed", env=installed)
        self.assertEqual(len({(self.here / out / "estimates.csv").read_bytes() for out in ("1", "2", "killed")}), 1)
        self.assertEqual({fit["status"] for fit in rows(self.here / "killed/fits.csv")}, {"converged"})
