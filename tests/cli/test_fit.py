"""One data set: fit, predict, lrtest and check."""
import json
import math
import re
import statistics

from support.harness import Case, rows, small


class OneDataSet(Case):
    def setUp(self):
        super().setUp()
        config = small(observations=400)
        config["methods"] += [{"name": "pairs", "estimator": "pairwise"},
                              {"name": "hasty", "max_iterations": 1}]
        self.covlab("simulate", self.write(config), "--design", 2, "--out", "data.csv")

    def test_the_table_and_the_json_agree(self):
        fit = self.fit("study.json", "data.csv")
        slope = fit["parameters"][1]
        text = self.covlab("fit", "study.json", "-", input=(self.here / "data.csv").read_text()).stdout
        cells = next(line.split() for line in text.splitlines() if line.startswith("b "))
        self.assertAlmostEqual(float(cells[3]), slope["estimate"] / slope["se"], 2)
        self.assertAlmostEqual(float(cells[6]), slope["estimate"] + 1.959964 * slope["se"], 4)
        self.assertIn(f"{10 - 2 * fit['log_likelihood']:.3f}", text)
        self.assertEqual((fit["status"], fit["observations"]), ("converged", 400))

    def test_a_fit_that_does_not_converge_still_prints_and_exits_with_1(self):
        fit = self.fit("study.json", "data.csv", "--method", "hasty", status=1)
        self.assertEqual(fit["status"], "not_converged")

    def test_evaluate_gives_the_likelihood_at_the_start(self):
        config = small()
        config["model"]["start"] = {"a": 0, "b": 0, "c": 0, "sd(y)": 1}
        expected = sum(math.log(0.5 * statistics.NormalDist().pdf(float(row["y"])))
                       for row in rows(self.here / "data.csv"))
        fit = self.fit(self.write(config), "data.csv", "--evaluate")
        self.assertAlmostEqual(fit["log_likelihood"], expected, 8)

    def test_predict_needs_only_the_saved_fit_and_covariates(self):
        fit = self.fit("study.json", "data.csv", "--out", "saved")
        a, b, c = (parameter["estimate"] for parameter in fit["parameters"][:3])
        (self.here / "study.json").unlink()
        self.covlab("predict", "saved", self.write("x\n-1\nNA\n2\n", "new.csv"), "--out", "p.csv")
        first, unknown, last = rows(self.here / "p.csv")
        self.assertAlmostEqual(float(first["P(t=1)"]), statistics.NormalDist().cdf(a - b), 12)
        self.assertAlmostEqual(float(last["mean(y)"]), 2 * c, 12)
        self.assertEqual(unknown["P(t=1)"], "")
        self.assertIn("'x'", self.refused("predict", "saved", self.write("z\n1\n", "new.csv")))

    def test_the_likelihood_ratio_test(self):
        joint, apart, _ = (self.fit("study.json", "data.csv", "--method", name, "--out", name)
                           for name in ("joint", "apart", "pairs"))
        statistic = 2 * (joint["log_likelihood"] - apart["log_likelihood"])
        p = math.erfc(math.sqrt(statistic / 2))
        self.assertIn(f"chi2(1) = {statistic:.4f}, p = {p:.4g}",
                      self.covlab("lrtest", "joint", "apart").stdout)
        self.assertIn("composite", self.refused("lrtest", "pairs", "apart"))
        self.fit("study.json", "--replication", 2, "--out", "other")
        self.assertIn("same rows", self.refused("lrtest", "other", "apart"))

    def test_tests_and_profiles_allow_for_clusters(self):
        # Ten copies of each row say no more than the row itself.
        lines = [f"{k},{k % 7},{(k * k) % 11}" for k in range(60)]
        model = {"family": "probit", "outcomes": [{"name": "y", "type": "continuous", "on": ["x"]}]}
        self.write({"model": model, "methods": [{"name": "wide"}, {"name": "null", "model": {"fixed": {"y:x": 0}}}]},
                   "rows.json")
        self.write({"model": model | {"data": {"person": "id"}},
                    "methods": [{"name": "wide"}, {"name": "null", "model": {"fixed": {"y:x": 0}}}]}, "people.json")
        tests, widths = [], []
        for name, copies in (("rows", 1), ("people", 10)):
            data = self.write("\n".join(["id,x,y", *lines * copies]), name + ".csv")
            for method in ("wide", "null"):
                self.fit(name + ".json", data, "--method", method, "--out", name + method)
            tests.append(json.loads(self.covlab("lrtest", name + "wide", name + "null", "--json").stdout))
            text = " ".join(self.covlab("profile", name + ".json", data, "--parameter", "y:x").stdout.split())
            low, high = re.search(r"runs from (\S+) to (\S+)\.(?: |$)", text).groups()
            widths.append(float(high) - float(low))
        self.assertAlmostEqual(tests[1]["design_effect"], 10, delta=2)
        self.assertAlmostEqual(tests[1]["p"], tests[0]["p"], delta=0.05)
        self.assertAlmostEqual(widths[1] / widths[0], 1, delta=0.15)

    def test_check_lists_the_study_and_a_rank_check_decides_identification(self):
        self.assertIn("96 fits", self.covlab("check", "study.json").stdout)
        config = small()
        config["model"]["latent"] = [{"name": "z"}]
        config["model"]["parameters"] += ["l", "m"]
        config["model"]["outcomes"][0]["mean"] += " + l*z"
        config["model"]["outcomes"][1]["mean"] += " + m*z"
        del config["study"]
        self.assertIn("condition 1", self.covlab("check", self.write(config)).stderr)
        self.assertRegex(self.refused("check", "study.json", "data.csv"),
                         r"l, m, sd\(y\) cannot be identified")


class Scales(Case):
    """Each is checked against another way to the same number."""

    def values(self, model, truth, *methods):
        config = self.write({"model": {"family": "probit"} | model, "methods": list(methods), "study": {
            "replications": 1, "observations": 600, "truth": truth,
            "covariates": [{"name": name, "distribution": "normal"} for name in "xz"]}})
        fits = [self.fit(config, "--replication", 1, "--method", method["name"]) for method in methods]
        return [{one["name"]: one for one in fit["parameters"]} for fit in fits]

    def test_two_steps_do_not_depend_on_the_selections_variance(self):
        unit, wide = self.values(
            {"outcomes": [{"name": "d", "type": "binary", "on": ["x", "z"]},
                          {"name": "y", "type": "continuous", "on": ["x"], "observed_if": "d == 1"}]},
            {"d:const": 0, "d:x": 0.5, "d:z": 1, "y:const": 1, "y:x": 1, "sd(y)": 1, "corr(d,y)": 0.5},
            {"name": "unit", "estimator": "two_step"},
            {"name": "wide", "estimator": "two_step", "model": {"fixed": {"sd(d)": 3}}})
        for name in ("y:const", "corr(d,y)"):
            self.assertAlmostEqual(unit[name]["estimate"], wide[name]["estimate"], 4)
        self.assertAlmostEqual(unit["y:const"]["se"], wide["y:const"]["se"], 4)

    def test_the_effect_on_a_count_allows_for_its_variance(self):
        effects = [{"name": name, "of": of, "by": "x", "from": 0, "to": 1}
                   for name, of in (("plain", "n"), ("summed", "n + 0*(n == 1) + 1"))]
        fit, = self.values({"outcomes": [{"name": "n", "type": "count", "on": ["x"]}], "effects": effects},
                           {"n:const": 0.5, "n:x": 0.4, "dispersion(n)": 3},
                           {"name": "m", "model": {"fixed": {"sd(n)": 1.2}}})
        self.assertAlmostEqual(fit["plain"]["estimate"], fit["summed"]["estimate"], 5)

    def test_a_column_may_be_a_loading_by_itself(self):
        bare, scaled = self.values(
            {"parameters": ["l"], "latent": [{"name": "u"}],
             "outcomes": [{"name": "a", "type": "continuous", "mean": "l*u"},
                          {"name": "b", "type": "continuous", "mean": "x*u"}]},
            {"l": 1, "sd(a)": 1, "sd(b)": 1}, {"name": "bare"},
            {"name": "scaled", "model": {"outcomes": {"b": {"mean": "2*x*u/2"}}}})
        self.assertAlmostEqual(bare["l"]["estimate"], scaled["l"]["estimate"], 4)
