"""`study.from`, covariate files in the model's layout, and `study.solve`."""
import collections
import math
import re
import shlex
import shutil

from support.harness import ROOT, rows
from support.panel_data import PanelCase, by_name
from support.trips import TRUTH, logit, situations, trips


def offers(table):
    return [tuple((row["alt"], round(row["cost"], 9)) for row in own) for own in situations(table)]


class FromFit(PanelCase):
    def setUp(self):
        super().setUp()
        self.rows = trips(200)

    def test_the_fit_gives_the_model_the_truth_and_the_situations(self):
        fit = by_name(self.fitted(logit(), self.rows, "--out", "fits/one"))
        config = {"study": {"from": "fits/one", "replications": 100, "truth": {"b_time": 0}}}
        table = self.drawn(config)
        self.assertEqual(offers(table), offers(self.rows))
        self.assertEqual([row["trip"] for row in table], [row["trip"] for row in self.rows])
        self.assertNotEqual([row["mode"] for row in table], [row["mode"] for row in self.rows])
        for row in self.summary(config):
            self.assertEqual(float(row["truth"]),
                             0 if row["parameter"] == "b_time" else fit[row["parameter"]]["estimate"])
            self.assertAlmostEqual(float(row["ase"]) / fit[row["parameter"]]["se"], 1, delta=0.2)
            self.assertAlmostEqual(float(row["coverage"]), 0.95, delta=0.08)

    def test_a_size_resamples_situations_or_people(self):
        self.fitted(logit(), self.rows, "--out", "plain")
        table = self.drawn({"study": {"from": "plain", "observations": 500}})
        self.assertEqual(len(situations(table)), 500)
        self.assertLessEqual(set(offers(table)), set(offers(self.rows)))
        mixed = logit(family="mixed_logit", random=["b_time"], person="id")
        self.fitted(mixed, self.rows, "--out", "mixed", estimator="ml")
        table = self.drawn({"study": {"from": "mixed", "observations": 70}})
        self.assertEqual(set(collections.Counter(own[0]["id"] for own in situations(table)).values()), {5})
        self.assertEqual(len(situations(table)), 350)
        self.assertEqual(self.fit("study.json", "--replication", "1")["method"], "ml")

    def test_one_file_is_fitted_first_and_run_then(self):
        table = [{"x": row["cost"], "g": row["trip"] % 3, "o": 10 * min(3, 1 + int(row["time"]))} for row in self.rows]
        self.write({"model": {"family": "probit", "outcomes": [{"name": "o", "type": "ordinal", "on": ["x", "g"]}]},
                    "study": {"from": "fit", "replications": 5}})
        self.assertIn("study.from", self.refused("run", "study.json"))
        fit = by_name(self.fit("study.json", self.table(table), "--text", "g", "--out", "fit"))
        self.covlab("run", "study.json", "--out", "run")
        self.assertEqual({row["parameter"]: float(row["truth"]) for row in rows(self.here / "run/summary.csv")},
                         {name: one["estimate"] for name, one in fit.items() if not one["fixed"]})
        self.assertIn("o:g=2", fit)
        (self.here / "data.csv").unlink()
        self.assertIn("no longer at", self.refused("run", "study.json"))

    def test_a_long_file_is_taken_by_situations(self):
        def drawn(file, *others, model=logit(), **study):
            return self.drawn({"model": model, "study": {
                "truth": TRUTH, "covariates": [{"file": self.table(self.rows), **file}, *others], **study}})
        table = drawn({"columns": ["cost", "time"]}, {"name": "income", "distribution": "normal"},
                      {"name": "noise", "distribution": "normal", "by": "alternative"}, observations=30)
        self.assertEqual(offers(table), offers(self.rows)[:30])
        self.assertEqual([len({row[name] for row in table}) for name in ("income", "noise")], [30, len(table)])
        # Single rows of it can still serve as a pool of values.
        pool = {"file": "data.csv", "columns": ["cost", "time"], "resample": True, "by": "alternative"}
        table = drawn({"columns": ["income"], "resample": True}, pool, observations=30)
        self.assertEqual([len(own) for own in situations(table)], [3] * 30)
        selective = logit()
        selective["data"]["where"] = "alt == 'car' || cost < 2"
        for own in situations(drawn({}, model=selective)):
            self.assertEqual(sum(row["mode"] for row in own if row["alt"] == "car" or row["cost"] < 2), 1)
        self.rows = [{key: value for key, value in row.items() if key != "id"}
                     for row in self.rows if row["trip"] < 108]
        table = drawn({"repeat": True}, model=logit(person="id"), observations=3, menus=4)
        self.assertEqual(offers(table), offers(self.rows) + offers(self.rows)[:4])
        self.assertEqual([own[0]["id"] for own in situations(table)], [1] * 4 + [2] * 4 + [3] * 4)

    def test_the_manuals_commands_and_study(self):
        self.table(trips(400), "trips.csv")
        self.table(trips(50, seed=2), "other_trips.csv")
        self.fitted(logit(family="mixed_logit", random=["b_time"], person="id"), trips(400), "--out", "mixed",
                    estimator="ml")
        self.write({"model": logit()}, "model.json")
        for line in re.search(r"```sh\n(.*?)```", (ROOT / "docs/after_fit.md").read_text(), re.S)[1].splitlines():
            self.covlab(*shlex.split(line)[1:])
        study = re.search(r"```json\n(.*?)```", (ROOT / "docs/planning.md").read_text(), re.S)[1]
        (self.here / "study.json").write_text(study)
        self.covlab("run", "study.json", "--out", "run", "--replications", "200")
        solved, = rows(self.here / "run/solve.csv")
        time = next(row for row in rows(self.here / "logit/coefficients.csv") if row["parameter"] == "b_time")
        self.assertAlmostEqual(float(solved["solution"]) / (400 * (2.8 / float(time["z"])) ** 2), 1, delta=0.25)


def mean_study(solve, **study):
    return {"model": {"family": "probit", "parameters": ["m"],
                      "outcomes": [{"name": "y", "type": "continuous", "mean": "m"}]},
            "methods": [{"name": "t", "estimator": "ols"}], "tests": [{"name": "zero", "null": "m == 0"}],
            "study": {"replications": 1600, "truth": {"m": 0.5, "sd(y)": 1}, "solve": solve, **study}}


class Solve(PanelCase):
    def solved(self, config, *words):
        self.done = self.covlab("run", self.write(config), "--out", "run", *words)
        return [{key: float(row[key] or "nan") for key in ("solution", "lower", "upper")}
                for row in rows(self.here / "run/solve.csv")]

    def assert_holds(self, found, known):
        half = (found["upper"] - found["lower"]) / 2
        self.assertAlmostEqual(found["solution"], known, delta=1.6 * half)
        self.assertLess(half, 0.06 * known)

    def test_the_size_of_a_t_test(self):
        # From the noncentral t distribution, as R's power.t.test(type = "one.sample") gives them.
        found = self.solved(mean_study({"range": [5, 400], "parameter": "m", "target": 0.8}, vary={"m": [0.5, 0.25]}))
        self.assert_holds(found[0], 33.3671)
        self.assert_holds(found[1], 127.5158)
        counts = collections.Counter(row["design"] for row in rows(self.here / "run/fits.csv"))
        self.assertEqual(collections.Counter(counts.values())[1600], 8)
        self.assertGreater(collections.Counter(counts.values())[100], 12)
        self.assertIn("solve.svg", [path.name for path in (self.here / "run/plots").iterdir()])

    def test_the_effect_that_a_test_detects_and_a_measure_that_falls(self):
        found, = self.solved(mean_study({"for": "m", "range": [0, 1.5], "test": "zero", "level": 0.01, "target": 0.9},
                                        observations=20))
        self.assert_holds(found, 0.9472)
        shutil.rmtree(self.here / "run")
        found, = self.solved(mean_study({"range": [5, 400], "parameter": "m", "measure": "model_se", "target": 0.1}))
        self.assert_holds(found, 100)

    def test_it_resumes_extends_and_replays(self):
        config = mean_study({"range": [5, 100], "parameter": "m", "target": 0.8}, replications=400)
        whole = self.solved(config)
        estimates = (self.here / "run/estimates.csv").read_text()
        self.assertEqual(self.solved(config, "--threads", "1"), whole)
        shutil.rmtree(self.here / "run")
        self.assertNotEqual(self.solved(config, "--replications", "130"), whole)
        self.assertEqual(self.solved(config), whole)
        (self.here / "run/solve.csv").unlink()
        self.assertIn("Where the power of m is 0.8", self.covlab("summarize", "run").stdout)
        self.assertEqual((self.here / "run/estimates.csv").read_text(), estimates)
        last = rows(self.here / "run/estimates.csv")[-2]
        fit = self.fit("study.json", "--design", last["design"], "--replication", last["replication"])
        self.assertEqual(by_name(fit)["m"]["estimate"], float(last["estimate"]))

    def test_a_target_that_is_not_met_gives_no_number(self):
        for ends in ([3, 12], [200, 400]):
            found, = self.solved(mean_study({"range": ends, "parameter": "m", "target": 0.8}, replications=200))
            self.assertTrue(math.isnan(found["solution"]))
            self.assertIn("is not seen to cross 0.8", self.done.stderr.replace("\n  ", " "))
            shutil.rmtree(self.here / "run")

    def test_what_is_refused(self):
        usual = {"range": [5, 100], "parameter": "m", "target": 0.8}
        for keys, study, words in [
                ({"range": [9, 5]}, {}, "the lowest and the highest"), ({"target": 80}, {}, "study.solve.target"),
                ({"parameter": "mm"}, {}, "study.solve.parameter"), ({"method": "u"}, {}, "no method 'u'"),
                ({"test": "zero"}, {}, "does not go with"), ({}, {"vary": {"observations": [5]}}, "solves for"),
                ({}, {"until": {"measure": "bias", "mcse": 1}}, "both decide")]:
            self.assertIn(words, self.refused("run", self.write(mean_study(usual | keys, **study))))
        self.assertIn("cannot run in shards", self.refused("run", self.write(mean_study(usual)), "--shard", "1/2"))
