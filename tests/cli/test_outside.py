"""DGPs and estimators from outside, and every shipped config."""
import json
import sys
from pathlib import Path

import jsonschema

from support.harness import BUILD, ROOT, Case, rows, shipped, small

CONFIGS = ROOT / "configs"


class Examples(Case):
    def summary(self, name, *words, program=BUILD / "covlab"):
        self.call(program, "run", CONFIGS / "examples" / name, "--out", "out", *words)
        self.assertEqual({fit["status"] for fit in rows(self.here / "out/fits.csv")}, {"converged"})
        return {(row["design"], row["method"], row["parameter"]): row
                for row in rows(self.here / "out/summary.csv")}

    def test_a_dgp_in_json(self):
        summary = self.summary("heavy_tails.json", "--replications", 60)
        heavy, light = (float(summary[design, "usual", "buys:price"]["apb"]) for design in "13")
        self.assertGreater(heavy, 20)
        self.assertLess(light, 8)

    def test_a_dgp_and_an_estimator_in_cpp(self):
        summary = self.summary("outliers.json", program=BUILD / "trimmed_mean")
        self.assertLess(float(summary["1", "trimmed", "centre"]["relative_precision"]), 0)
        self.assertGreater(float(summary["2", "trimmed", "centre"]["relative_precision"]), 300)
        self.assertAlmostEqual(float(summary["2", "trimmed", "centre"]["coverage"]), 0.95, delta=0.025)
        self.assertLess(len((ROOT / "experiments/trimmed_mean.cpp").read_text().splitlines()), 60)

    def test_a_dgp_and_an_estimator_in_python(self):
        summary = self.summary("command.json", "--replications", 10)
        ours, rival = summary["1", "ml", "b"], summary["1", "jackknife", "b"]
        self.assertAlmostEqual(float(ours["mean"]), float(rival["mean"]), 9)
        self.assertGreater(float(rival["ase"]), float(ours["ase"]))
        listed = self.covlab("check", CONFIGS / "examples/command.json").stdout
        self.assertIn("Runs the program: python3 jackknife.py", listed)
        self.assertIn("Runs the program: python3 heteroscedastic.py", listed)

    def test_every_shipped_config_follows_the_schema_and_passes_check(self):
        schema = json.loads((CONFIGS / "covlab.schema.json").read_text())
        configs = [path for path in CONFIGS.rglob("*.json") if "schema" not in path.name]
        self.assertGreater(len(configs), 10)
        for path in configs:
            with self.subTest(path.name):
                config = shipped(path)
                jsonschema.validate(config, schema)
                if path.stem.startswith("grapes_"):  # their many people make the check slow
                    config["study"]["observations"] = 200
                    path = self.write(config)
                program = BUILD / ("gev" if path.stem == "gev" else "trimmed_mean")
                self.assertNotIn("method '", self.call(program, "check", path).stderr)
        with self.assertRaises(jsonschema.ValidationError):
            jsonschema.validate(small(replicatons=1), schema)

    def test_bengaluru_has_the_shares_of_table_2(self):
        config = shipped(CONFIGS / "bengaluru.json")
        config["study"]["observations"] = 200000
        self.covlab("simulate", self.write(config), "--out", "data.csv")
        data = rows(self.here / "data.csv")
        published = {"transit": (0.231, 0.091, 0.614), "hail": (0.111, 0.25, 0.227),
                     "shared": (0.222, 0.213, 0.325), "ipt": (0.129, 0.448, 0.107)}
        for mode, (use, monthly, daily) in published.items():
            users = [row[mode + "_freq"] for row in data if row[mode] == "1"]
            self.assertAlmostEqual(len(users) / len(data), use, delta=0.004)
            self.assertAlmostEqual(users.count("monthly") / len(users), monthly, delta=0.012)
            self.assertAlmostEqual(users.count("daily") / len(users), daily, delta=0.012)


class Programs(Case):
    def test_each_way_of_going_wrong_is_a_failed_fit_with_its_message(self):
        programs = {
            "exited with status 1: no licence": "import sys; sys.exit('no licence')",
            "crashed with signal 11": "import os; os.kill(os.getpid(), 11)",
            "time limit": "import os, time; open('pid', 'w').write(str(os.getpid())); time.sleep(60)",
            "It begins: hello": "print('hello')",
            "\"estimate\" is not a number": "print('{\"parameters\": [{\"name\": \"a\", \"estimate\": \"1\"}]}')",
            "singular": "print('{\"status\": \"failed\", \"message\": \"singular\"}')",
        }
        config = small(replications=1, vary={})
        config["methods"][1:] = [
            {"name": expected, "estimator": "command", "command": [sys.executable, "-c", code],
             "time_limit": 2 if expected == "time limit" else 60}
            for expected, code in programs.items()]
        self.estimates(self.write(config), "out")
        ours, *fits = rows(self.here / "out/fits.csv")
        self.assertEqual(ours["status"], "converged")
        self.assertEqual(len(fits), len(programs))
        for fit in fits:
            self.assertEqual(fit["status"], "failed")
            self.assertIn(fit["method"], fit["message"])
        self.assertFalse(Path("/proc", (self.here / "pid").read_text()).exists())

    def test_a_dgp_that_fails_is_recorded_and_check_does_not_run_it(self):
        config = self.write(small(dgp={"command": ["sh", "-c", "touch ran; echo broken >&2; exit 3"]}))
        self.covlab("check", config)
        self.assertFalse((self.here / "ran").exists())
        self.estimates(config, "out")
        for fit in rows(self.here / "out/fits.csv"):
            self.assertRegex(fit["message"], "the data set could not be made.*broken")

    def test_a_program_that_is_not_there_is_found_before_the_run(self):
        config = small()
        config["methods"].append({"name": "rival", "command": ["no-such-program"]})
        self.assertIn("no-such-program", self.refused("run", self.write(config)))
