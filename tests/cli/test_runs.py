"""A run gives the same bytes however it is divided or interrupted."""
import json
import os
import random
import re
import resource
import signal
import subprocess
import time
from unittest.mock import patch

from support.harness import COVLAB, ROOT, Case, rows, small, snapshot


class Runs(Case):
    def start(self, config, out):
        process = subprocess.Popen([COVLAB, "run", config, "--out", out], cwd=self.here, text=True,
                                   stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def wait_for_records(self, process, out, size):
        journal = self.here / out / "records/shard-1-of-1.log"
        while not journal.exists() or journal.stat().st_size < size:
            self.assertIsNone(process.poll())
            time.sleep(0.001)

    def test_a_narrower_instruction_set_can_be_asked_for_and_agrees(self):
        config = self.write(small(replications=3))
        with patch.dict(os.environ, COVLAB_INSTRUCTION_SET="MMX"):
            refusal = self.covlab("run", config, "--out", "none", status=2).stderr
        offered = re.search(r"is 'MMX'.* use one of (.*)\.", " ".join(refusal.split())).group(1).split(", ")
        found = []
        for name in offered:
            with patch.dict(os.environ, COVLAB_INSTRUCTION_SET=name):
                self.covlab("run", config, "--out", name)
            self.assertIn(f'"instruction_set": "{name}"', (self.here / name / "manifest.json").read_text())
            found.append([float(row["estimate"]) for row in rows(self.here / name / "estimates.csv")])
        for estimates in zip(*found):
            self.assertAlmostEqual(min(estimates), max(estimates), places=6)

    def test_table1_is_the_same_on_one_thread_and_two_and_fits_a_terminal(self):
        config = ROOT / "configs/table1.json"
        one = self.estimates(config, "one", "--replications", 6, "--threads", 1)
        self.assertEqual(self.estimates(config, "two", "--replications", 6, "--threads", 2), one)
        printed = self.covlab("summarize", "two").stdout
        self.assertIn("corr(mode.2,mode.3)", printed)
        self.assertLessEqual(len(printed.splitlines()), 22)
        self.assertLessEqual(max(map(len, printed.splitlines())), 100)
        fits = rows(self.here / "one/fits.csv")
        for first in range(0, len(fits), 4):
            free, *restricted = (float(fit["log_likelihood"]) for fit in fits[first:first + 4])
            self.assertGreater(free, max(restricted))
            self.assertAlmostEqual(min(restricted), max(restricted), 6)

    def test_ceres_takes_the_steps_of_table1(self):
        self.estimates(ROOT / "configs/table1.json", "out", "--replications", 10)
        fits = [fit for fit in rows(self.here / "out/fits.csv") if fit["status"] == "converged"]
        steps, by_ceres = (sum(int(fit[name]) for fit in fits) for name in ("iterations", "ceres_iterations"))
        self.assertGreater(steps, 100)
        self.assertTrue(0.9 * steps <= by_ceres <= steps)
        self.assertTrue(all(float(fit["cpu_seconds"]) > 0 for fit in fits))

    def test_shards_merge_to_a_plain_run(self):
        config = self.write(small())
        plain = self.estimates(config, "plain")
        for shard in (1, 3):
            self.covlab("run", config, "--out", f"part{shard}", "--shard", f"{shard}/3")
        self.assertIn("shard 2/3 is missing",
                      self.refused("summarize", "part1", "part3", "--out", "merged"))
        self.assertIn("incomplete", self.covlab("summarize", "part1", "--partial").stdout)
        self.covlab("run", config, "--out", "other", "--shard", "2/3", "--seed", 2)
        self.assertRegex(self.refused("summarize", "part1", "other", "part3", "--out", "merged"),
                         "(?s)other is foreign.*seed")
        self.covlab("run", config, "--out", "part3", "--shard", "2/3")
        self.covlab("summarize", "part3", "part1", "--out", "merged")
        self.assertEqual((self.here / "merged/estimates.csv").read_bytes(), plain)
        self.assertEqual((self.here / "merged/summary.csv").read_bytes(),
                         (self.here / "plain/summary.csv").read_bytes())
        self.assertIn("Going on from 48 fits", self.covlab("run", config, "--out", "merged").stderr)
        (self.here / "other/records/shard-2-of-3.log").rename(
            self.here / "part1/records/shard-2-of-3.log")
        self.assertIn("shard-2-of-3.log is a foreign shard", self.refused("summarize", "part1"))

    def test_two_hundred_kills_at_random_moments(self):
        """Some come while it starts, most while it fits, and some while it writes the tables."""
        config = self.write(small(replications=1500, observations=300))
        self.estimates(config, "plain")
        size = (self.here / "plain/records/shard-1-of-1.log").stat().st_size
        generator = random.Random(1)
        shares = [0] * 20 + sorted(generator.uniform(0, 0.3) for _ in range(160)) + [1] * 20
        for share in shares:
            process = self.start(config, "killed")
            if share == 1:
                while not list(self.here.glob("killed/.*.tmp")) and process.poll() is None:
                    time.sleep(0.001)
            elif share > 0:
                self.wait_for_records(process, "killed", share * size)
            time.sleep(generator.uniform(0, 0.1 if share == 1 else 0.01))
            process.kill()
            self.assertIn(process.wait(), [-signal.SIGKILL] + [0] * (share == 1))
        self.estimates(config, "killed")
        for name in ("estimates.csv", "summary.csv", "designs.csv"):
            self.assertEqual((self.here / "killed" / name).read_bytes(), (self.here / "plain" / name).read_bytes())

    def test_numbers_are_decimal(self):
        config = self.write(small())

        def drawn(*words):
            return self.covlab("simulate", config, *words).stdout
        self.assertEqual(drawn("--seed", "010", "--replication", "08"), drawn("--seed", 10, "--replication", 8))
        self.assertEqual(drawn("--seed", "000"), drawn("--seed", 0))
        for number in ("0x10", "1e3", "1.5", "1_000", ""):
            self.assertIn("not a whole number", self.refused("simulate", config, "--seed", number))
        self.assertIn("not a number", self.refused("fit", config, "--replication", 1, "--level", "0x1p-1"))

    def test_ctrl_c_ends_cleanly_and_a_second_writer_is_refused(self):
        config = self.write(small(replications=100000))
        process = self.start(config, "out")
        self.wait_for_records(process, "out", 1)
        self.assertIn("another process", self.refused("run", config, "--out", "out"))
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(), 1)
        self.assertIn("the same command goes on", process.stderr.read())
        self.assertEqual(self.estimates(config, "out", "--replications", 30),
                         self.estimates(config, "plain", "--replications", 30))

    def test_a_write_that_fails_loses_nothing(self):
        config = self.write(small())
        done = self.covlab("run", config, "--out", "out", status=1, preexec_fn=lambda:
                           resource.setrlimit(resource.RLIMIT_FSIZE, (15000, 15000)))
        self.assertIn("cannot write", done.stderr)
        self.assertEqual(self.estimates(config, "out"), self.estimates(config, "plain"))

    def test_torn_and_damaged_records_are_redone(self):
        config = self.write(small())
        plain = self.estimates(config, "out")
        journal = self.here / "out/records/shard-1-of-1.log"
        journal.write_bytes(journal.read_bytes().replace(b'"se":0.', b'"se":1.', 1)[:-40])
        done = self.covlab("run", config, "--out", "out")
        self.assertIn("line 1 is damaged", done.stderr)
        self.assertIn("2 of 2 fits", done.stderr)
        self.assertEqual((self.here / "out/estimates.csv").read_bytes(), plain)

    def test_another_config_is_refused_but_another_spelling_is_not(self):
        self.write("x\n" + "\n".join(str(k / 50 - 2) for k in range(200)), "x.csv")
        config = small(covariates=[{"file": "x.csv"}])
        self.estimates(self.write(config), "out")
        text = json.dumps(config, sort_keys=True).replace("a + b*x", "a+(b * x)")
        text = text.replace('"name": "joint"', '"name": "joint", "se": "hessian" /* usual */')
        self.covlab("run", self.write(text.replace("0.7", "7e-1")), "--out", "out")
        before = snapshot(self.here / "out")
        message = self.refused("run", self.write(text.replace("0.7", "0.8")), "--out", "out")
        self.assertIn("truth.b is 0.7 there and 0.8 here", message)
        message = self.refused("run", self.write(text.replace("hessian", "opg")), "--out", "out")
        self.assertIn("method 'joint': se", message)
        self.write((self.here / "x.csv").read_text().replace("-2.0", "-2.5"), "x.csv")
        self.assertIn("checksum", self.refused("run", self.write(config), "--out", "out"))
        self.assertEqual(snapshot(self.here / "out"), before)

    def test_a_folder_of_other_files_is_not_overwritten(self):
        self.write("mine", "summary.csv")
        self.assertIn("summary.csv", self.refused("run", self.write(small()), "--out", "."))

    def test_a_larger_study_keeps_the_existing_numbers(self):
        def numbers(out):
            designs = {row["design"]: row["corr(y,t)"] for row in rows(self.here / out / "designs.csv")}
            return {(designs[row.pop("design")], *row.values())
                    for row in rows(self.here / out / "estimates.csv")}
        self.estimates(self.write(small()), "out")
        first = numbers("out")
        done = self.covlab("run", "study.json", "--out", "out", "--replications", 20)
        self.assertIn("32 of 32 fits", done.stderr)
        larger = small(replications=20, vary={"corr(y,t)": [0, 0.2, 0.5]})
        larger["methods"].insert(0, {"name": "new", "starts": 2})
        self.assertIn("--extend", self.refused("run", self.write(larger), "--out", "out"))
        self.assertEqual(self.estimates("study.json", "out", "--extend"),
                         self.estimates("study.json", "fresh"))
        self.assertLess(first, numbers("fresh"))

    def test_one_start_is_another_method_than_the_usual_search(self):
        config = small(replications=1)
        self.estimates(self.write(config), "out")
        config["methods"][0]["starts"] = 1
        self.assertIn("starts is not set there and 1 here", self.refused("run", self.write(config), "--out", "out"))

    def test_designs_cross_with_the_last_key_fastest(self):
        config = small(replications=1, designs=[{"name": "low", "b": 0.1}, {"name": "usual"}],
                       vary={"observations": [100, 200], "x.sd": [1, 2]})
        self.estimates(self.write(config), "out")
        designs = [list(row.values()) for row in rows(self.here / "out/designs.csv")]
        self.assertEqual(designs[1], ["2", "low", "0.1", "100", "2", "1"])
        self.assertEqual(designs[6], ["7", "usual", "0.7", "200", "1", "1"])

    def test_the_stopping_point_does_not_depend_on_threads(self):
        until = {"measure": "bias", "mcse": 0.012, "parameter": "c", "batch": 25}
        config = self.write(small(replications=2000, vary={"observations": [150, 600]}, until=until))
        self.assertEqual(self.estimates(config, "one", "--threads", 1),
                         self.estimates(config, "two", "--threads", 2))
        small_sample, large_sample = (int(row["replications"])
                                      for row in rows(self.here / "one/designs.csv"))
        self.assertTrue(25 <= large_sample < small_sample < 2000)
        for row in rows(self.here / "one/summary.csv"):
            if row["parameter"] == "c":
                self.assertLessEqual(float(row["bias_mcse"]), 0.012)

    def test_a_failed_fit_is_a_row_that_can_be_replayed(self):
        config = small(observations=12, replications=30, vary={"a": [1.5]})
        config["methods"].append({"name": "slow", "time_limit": 1e-9})
        done = self.covlab("run", self.write(config), "--out", "out")
        self.assertIn("left out of the summaries", done.stderr)
        fits = rows(self.here / "out/fits.csv")
        self.assertEqual(len(fits), 90)
        self.assertTrue(all(fit["message"] for fit in fits if fit["status"] != "converged"))
        self.assertTrue(any("time limit" in fit["message"] for fit in fits))
        empty = next(fit for fit in fits if "never occurs" in fit["message"])
        self.assertIn(f"--replication {empty['replication']} --method=joint",
                      (self.here / "out/report.html").read_text())
        self.assertIn("never occurs",
                      self.refused("fit", "study.json", "--replication", empty["replication"]))

    def test_simulate_writes_what_the_replication_saw(self):
        config = self.write(small())
        self.estimates(config, "out")
        self.covlab("simulate", config, "--design", 2, "--replication", 7, "--out", "data.csv")
        fit = self.fit(config, "data.csv", "--method", "apart")
        stored = [float(row["estimate"]) for row in rows(self.here / "out/estimates.csv")
                  if (row["design"], row["replication"], row["method"]) == ("2", "7", "apart")]
        self.assertEqual([parameter["estimate"] for parameter in fit["parameters"]], stored)
