"""Custom models from the command line: the examples, `check`, and what works on a saved fit."""
import json
import math
import subprocess

from support.harness import BUILD, ROOT, Case, rows, shipped

EXAMPLES = ROOT / "configs/examples"


def frontier(**changes):
    config = shipped(EXAMPLES / "frontier.json")
    config["model"] |= changes
    return config


class Examples(Case):
    def assert_nominal(self, method):
        summary = [row for row in rows(self.here / "out/summary.csv") if row["method"] == method and row["coverage"]]
        self.assertGreater(len(summary), 4)
        for row in summary:
            self.assertLess(abs(float(row["bias"])), 4 * float(row["bias_mcse"]), row["parameter"])
        self.assertAlmostEqual(sum(float(row["coverage"]) for row in summary) / len(summary), 0.95, delta=0.04)

    def test_those_in_json_have_no_bias_and_cover(self):
        for name, method in (("frontier", "ml"), ("mdcev", "ml"), ("skewed", "skewed")):
            with self.subTest(name):
                self.assertIn("Agrees with the DGP", self.covlab("check", EXAMPLES / f"{name}.json").stdout)
                self.covlab("run", EXAMPLES / f"{name}.json", "--out", name, "--replications", 100)
                (self.here / name).rename(self.here / "out")
                self.assert_nominal(method)
                (self.here / "out").rename(self.here / name)

    def test_the_one_in_cpp_is_the_built_in_cross_nested_logit(self):
        self.assertLess(len((ROOT / "experiments/gev.cpp").read_text().splitlines()), 60)

        def gev(*words):
            return subprocess.run([BUILD / "gev", *words], cwd=self.here, check=True, capture_output=True, text=True)
        self.assertIn("Agrees with the DGP", gev("check", EXAMPLES / "gev.json").stdout)
        gev("simulate", EXAMPLES / "gev.json", "--out", "data.csv")
        own = json.loads(gev("fit", EXAMPLES / "gev.json", "data.csv", "--json").stdout)
        pairs = {f"n{j}": [j, j % 4 + 1] for j in range(1, 5)}
        self.write({"model": {
            "family": "logit", "parameters": ["a_1", "a_2", "a_3", "a_4", "b"],
            "outcomes": [{"name": "choice", "type": "nominal",
                          "alternatives": [{"name": j, "utility": f"a_{j} + b*x_{j}"} for j in range(1, 5)]}],
            "nests": [{"name": name, "alternatives": pair} for name, pair in pairs.items()],
            "equal": [[f"lambda({name})" for name in pairs]],
            "fixed": {"a_1": 0} | {f"alpha({j},{name})": 0.5 for name, pair in pairs.items() for j in pair},
        }}, "nested.json")
        known = json.loads(self.covlab("fit", "nested.json", "data.csv", "--json").stdout)
        self.assertAlmostEqual(own["log_likelihood"], known["log_likelihood"], places=6)


class Check(Case):
    def warning(self, config):
        self.write(config, "model.json")
        done = self.covlab("check", "model.json")
        self.assertNotIn("Agrees", done.stdout)
        return " ".join(done.stderr.split())

    def test_a_wrong_sign_and_a_lost_jacobian_name_their_parameters(self):
        text = self.warning(frontier(log_likelihood="log(2) + log_phi(e/s) + log_Phi(z)"))
        named = r"(noise|waste) \(z = [\d.]+\)"
        self.assertRegex(text, f"mean score is not 0 for {named}, {named},? so")
        self.assertIn(" k (z", self.warning(frontier(log_likelihood="log_dnorm(e, 0, s) + log_Phi(-z)")))

    def test_a_few_huge_scores_do_not_hide_a_mistake(self):
        config = frontier(log_likelihood="log_dnorm(e, 0, s)",
                          outcomes=[{"name": "y", "draw": "k + b*x + s*normal()/normal()"}], fixed={"noise": 0.2})
        self.assertIn("a higher waste", self.warning(config))

    def test_a_misspelt_let_is_noticed(self):
        self.write(frontier() | {"methods": [{"name": "rival", "model": {"let": {"S": "noise"}}}]}, "model.json")
        self.assertIn("this adds 'S', which no formula uses. Did you mean 's'?", self.refused("check", "model.json"))
        self.write(frontier(let=frontier()["model"]["let"] | {"S": "noise"}), "model.json")
        self.assertIn('no formula uses the "let" S', self.covlab("check", "model.json").stderr)

    def test_overdispersion_breaks_only_the_information_equality(self):
        config = frontier()
        config["model"] = {"family": "custom", "parameters": ["k"], "log_likelihood": "log_dpois(y, exp(k))",
                           "outcomes": [{"name": "y", "draw": "poisson(exp(k)*gamma(5, 5))"}]}
        config["study"]["truth"] = {"k": 1}
        self.assertIn("information equality fails for k (z", self.warning(config))

    def test_a_draw_outside_the_support_names_the_row(self):
        text = self.warning(frontier(log_likelihood="log_dgamma(-e, noise, 1/waste)", start={"k": 9}))
        self.assertRegex(text, r"log_dgamma\(-e, noise, 1/waste\) has no value in the simulated data, line \d+, where ")


class Uses(Case):
    def test_either_kind_of_model_fits_the_other_s_data(self):
        built_in = {"family": "probit", "parameters": ["k", "b"],
                    "outcomes": [{"name": "y", "type": "binary", "mean": "k + b*x"}]}
        own = {"family": "custom", "parameters": ["k", "b"], "log_likelihood": "log_Phi((2*y - 1)*(k + b*x))",
               "outcomes": [{"name": "y", "draw": "normal(k + b*x, 1) > 0"}]}
        study = frontier()["study"] | {"replications": 3, "truth": {"k": 0, "b": 1}}
        for name, first, second in (("a", built_in, own), ("b", own, built_in)):
            self.write({"model": first, "methods": [{"name": "same"}, {"name": "other", "model": second}],
                        "tests": [{"name": "no k", "null": "k == 0"}], "study": study}, "both.json")
            self.assertEqual(self.covlab("check", "both.json").stdout.count("Agrees"), 1)
            self.covlab("run", "both.json", "--out", name)
            values = {(row["method"], row["replication"]): float(row["log_likelihood"])
                      for row in rows(self.here / name / "fits.csv")}
            for replication in "123":
                self.assertAlmostEqual(values["same", replication], values["other", replication], places=6)

    def test_a_saved_fit_predicts_and_is_tested_and_profiled(self):
        self.write(frontier(), "wide.json")
        self.write(frontier(fixed={"waste": 0}), "narrow.json")
        self.covlab("simulate", "wide.json", "--out", "data.csv")
        for name in ("wide", "narrow"):
            self.covlab("fit", f"{name}.json", "data.csv", "--out", name)
        self.assertTrue(json.loads(self.covlab("lrtest", "narrow", "wide", "--json").stdout)["on_boundary"])
        self.covlab("predict", "wide", "data.csv", "--out", "usual.csv")
        mean = sum(float(row["inefficiency"]) for row in rows(self.here / "usual.csv")) / 1000
        self.assertAlmostEqual(mean, 0.5 * math.sqrt(2 / math.pi), delta=0.06)
        self.covlab("predict", "wide", "data.csv", "--of", "rest = y - e - k", "--of", "max(x, 0) == 0",
                    "--out", "of.csv")
        saved = json.loads((self.here / "wide/fit.json").read_text())
        fitted = {one["name"]: one["estimate"] for one in saved["parameters"]}
        for row, given in zip(rows(self.here / "of.csv"), rows(self.here / "data.csv")):
            self.assertAlmostEqual(float(row["rest"]), fitted["b"] * float(given["x"]))
            self.assertEqual(float(row["max(x, 0) == 0"]), float(given["x"]) <= 0)
        self.covlab("profile", "wide.json", "data.csv", "--parameter", "waste", "--out", "profile")
        self.assertGreater(len(rows(self.here / "profile/profile.csv")), 5)

    def test_a_run_folder_knows_its_formulas_but_not_their_spaces(self):
        self.write(frontier(), "model.json")
        self.covlab("run", "model.json", "--out", "out", "--replications", 2)
        self.write(frontier(log_likelihood="log(2)+log_dnorm(e,0,s)+log_Phi(z)", predict={"e": "e"}), "model.json")
        self.covlab("run", "model.json", "--out", "out", "--replications", 3)
        self.write(frontier(log_likelihood="log_dnorm(e, 0, s) + log_Phi(z)"), "model.json")
        self.assertIn("log_likelihood", self.covlab("run", "model.json", "--out", "out", status=2).stderr)
