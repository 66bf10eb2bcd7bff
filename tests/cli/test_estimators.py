"""Moments, stages, priors and resampling in whole studies, on long data and around other programs."""
import json

from support.harness import ROOT, Case, rows, shipped

EXAMPLES = ROOT / "configs/examples"

CHOICE = {
    "model": {"family": "logit", "parameters": ["b", "c"], "data": {"situation": "id", "alternative": "alt"},
              "outcomes": [{"name": "took", "type": "nominal", "utility": "b*price + c*v",
                            "alternatives": [{"name": 1}, {"name": 2}, {"name": 3}]}]},
    "study": {"replications": 1, "observations": 400, "truth": {"b": -1, "c": 1}, "covariates": [
        {"names": ["cost", "v"], "distribution": "multivariate_normal", "correlation": 0, "by": "alternative"},
        *({"name": f"price_{k}", "expression": f"cost_{k} + v_{k}"} for k in (1, 2, 3))]}}

RIVAL = """import csv, json, sys
data = list(csv.DictReader(sys.stdin))
print(json.dumps({"parameters": [{"name": "m", "estimate": sum(float(row["y"]) for row in data) / len(data)},
                                 {"name": "groups", "estimate": len({row["g"] for row in data})},
                                 {"name": "columns", "estimate": len(data[0])}]}))
"""


def by_name(fit):
    return {one["name"]: one for one in fit["parameters"]}


class Examples(Case):
    def summary(self, name, parameter, replications, file="summary.csv"):
        self.covlab("run", EXAMPLES / f"{name}.json", "--out", name, "--replications", replications)
        return {(row["design"], row["method"]): row for row in rows(self.here / name / file)
                if parameter in (row.get("parameter"), row.get("test"))}

    def test_the_wild_bootstrap_has_its_size_with_ten_clusters(self):
        self.assertAlmostEqual(float(self.summary("few_clusters", "wild", 600, "tests.csv")["2", "CR1"]["rejection"]),
                               0.05, delta=0.025)
        self.assertGreater(float(self.summary("few_clusters", "t", 600, "tests.csv")["2", "CR1"]["rejection"]), 0.08)

    def test_one_right_model_suffices_for_a_doubly_robust_mean(self):
        found = self.summary("doubly_robust", "mu", 150)
        for method in ("both right", "propensity right", "regression right"):
            self.assertLess(abs(float(found["1", method]["bias"])), 3.5 * float(found["1", method]["bias_mcse"]))
            self.assertGreater(float(found["1", method]["coverage"]), 0.89)
        self.assertLess(float(found["1", "both wrong"]["median_bias"]), -1)

    def test_a_control_function_covers_only_with_the_joint_sandwich(self):
        found = self.summary("control_function", "b_price", 400)
        self.assertAlmostEqual(float(found["1", "control, se = sandwich"]["coverage"]), 0.95, delta=0.03)
        self.assertLess(float(found["1", "control, se = separate"]["coverage"]), 0.9)

    def test_firths_method_loses_no_data_set_and_has_no_bias(self):
        found = self.summary("firth", "b_x", 400)
        self.assertLess(int(found["1", "ml"]["n"]), 300)
        self.assertEqual(found["1", "firth"]["n"], "400")
        self.assertLess(abs(float(found["1", "firth"]["bias"])), 3 * float(found["1", "firth"]["bias_mcse"]))

    def test_a_posterior_is_saved_with_its_plots(self):
        self.covlab("fit", EXAMPLES / "small_probit.json", "--replication", 1, "--method", "stated prior", "--out", "f")
        self.assertLessEqual({"draws.csv", "diagnostics.csv", "trace.svg", "ranks.svg"},
                             {path.name for path in (self.here / "f").iterdir()})


class Estimators(Case):
    def test_check_names_a_moment_whose_mean_is_not_zero(self):
        config = shipped(EXAMPLES / "control_function.json")
        moments = {"parameters": ["g0", "g1"], "let": {"u": "price - g0 - g1*cost"}, "log_likelihood": None}
        config["methods"] = [{"name": "right", "model": moments | {"moments": ["u", "u*cost", "u*cost^2"]}},
                             {"name": "wrong", "model": moments | {"moments": ["u", "u*cost", "u*price"]}}]
        config["study"]["focus"] = []
        done = self.covlab("check", self.write(config))
        self.assertEqual(done.stdout.count("Agrees with the DGP"), 1)
        self.assertRegex(done.stderr, r"'wrong'.* mean is not 0 for u\*price \(z = ")

    def test_long_data_are_resampled_and_staged_by_situation(self):
        self.covlab("simulate", self.write(CHOICE), "--out", "long.csv")

        def slope(**method):
            config = {"model": CHOICE["model"], "methods": [{"name": "m"} | method]}
            return by_name(self.fit(self.write(config), "long.csv"))["b"]["se"]
        self.assertAlmostEqual(slope(resample={"type": "parametric", "count": 400}) / slope(), 1, delta=0.12)
        stages = [{"model": {"family": "custom", "data": None, "parameters": ["g"],
                             "moments": ["(price - g*cost)*cost"]}, "save": {"v": "price - g*cost"}}, {}]
        joint = slope(stages=stages)
        self.assertGreater(joint, 1.03 * slope(stages=stages, se="separate"))
        self.assertAlmostEqual(slope(stages=stages, resample={"type": "jackknife"}) / joint, 1, delta=0.03)
        self.assertAlmostEqual(slope(stages=stages, resample={"type": "pairs", "count": 400}) / joint, 1, delta=0.12)

    def test_a_rival_gets_each_copy_of_a_cluster_as_another(self):
        self.write(RIVAL, "rival.py")
        self.write("g,y\n" + "".join(f"{name},{k * k}\n" for k, name in enumerate("aabbccdd")), "data.csv")

        def fitted(**resample):
            return by_name(self.fit(self.write({
                "model": {"family": "probit", "data": {"cluster": "g"},
                          "outcomes": [{"name": "y", "type": "continuous", "on": []}]},
                "methods": [{"name": "r", "command": ["python3", "rival.py"], "resample": resample}]}), "data.csv"))
        pairs = fitted(type="pairs", count=12, bias_correction=True)
        self.assertEqual([(pairs[name]["estimate"], pairs[name]["se"]) for name in ("groups", "columns")],
                         [(4, None), (2, None)])
        means = [0.5, 6.5, 20.5, 42.5]
        self.assertAlmostEqual(fitted(type="jackknife")["m"]["se"], (sum((m - 17.5) ** 2 for m in means) / 12) ** 0.5)

    def test_the_number_of_classes_is_tested_by_a_parametric_bootstrap(self):
        config = {
            "model": {"family": "custom", "parameters": ["m"], "log_likelihood": "log_dpois(y, exp(m))",
                      "outcomes": [{"name": "y", "draw": "poisson(exp(m + gap*d))"}]},
            "constants": {"gap": 0},
            "methods": [{"name": "one"}, {"name": "two", "model": {"classes": {"count": 2, "parameters": ["m"]}}}],
            "tests": [{"name": "classes", "type": "lr", "against": "one", "methods": ["two"],
                       "resample": {"type": "parametric", "count": 19}}],
            "study": {"replications": 100, "observations": 80, "truth": {"m": 1}, "vary": {"gap": [0, 1.2]},
                      "test_levels": [0.2], "covariates": [{"name": "d", "distribution": "bernoulli", "p": 0.5}]}}
        config["study"]["true_model"] = {"outcomes": config["model"]["outcomes"]}
        config["model"]["outcomes"] = [{"name": "y", "draw": "poisson(exp(m))"}]
        self.covlab("run", self.write(config), "--out", "out")
        size, power = rows(self.here / "out/tests.csv")
        self.assertEqual((size["n"], power["n"], float(power["rejection"])), ("100", "100", 1))
        self.assertAlmostEqual(float(size["rejection"]), 0.2, delta=0.11)

    def test_other_draws_show_the_simulation_error(self):
        config = shipped(EXAMPLES / "panel_ordered.json")
        config["study"]["observations"] = 60
        config["methods"] = [{"name": "m", "mixing": "random", "resample": {"type": "draws", "count": 12},
                              "vary": {"draws": [25, 1600]}}]
        config.pop("tests", None)
        few, many = (self.fit(self.write(config), "--replication", 1, "--method", f"m, draws = {draws}")["parameters"]
                     for draws in (25, 1600))
        self.assertGreater(few[1]["se"], 3 * many[1]["se"])

    def test_an_effect_on_the_treated_is_averaged_over_their_rows(self):
        self.write("t,z,y\n0,1,1\n0,2,3\n0,3,2\n1,1,4\n1,3,8\n1,8,18.5\n", "data.csv")
        found = by_name(self.fit(self.write({"model": {
            "family": "probit", "parameters": ["k", "c", "e"],
            "outcomes": [{"name": "y", "type": "continuous", "mean": "k + t*(c + e*z)"}],
            "effects": [{"name": "att", "of": "y", "by": "t", "from": 0, "to": 1, "where": "t == 1"}]}}), "data.csv"))
        self.assertAlmostEqual(found["att"]["estimate"], 30.5 / 3 - 2, places=5)

    def test_a_mean_of_saved_columns_is_compared_with_a_stated_truth(self):
        config = shipped(EXAMPLES / "control_function.json")
        config["methods"][1]["stages"][1] = {"model": {"derived": {"spread": "mean(v^2)"}}}
        config["study"]["truth"]["spread"] = 1
        config["study"]["true_model"]["let"] = {"own": "normal()", "u": "k + b_price*price + b_v*own"}
        config["study"]["true_model"]["outcomes"][0]["draw"] = "g0 + g1*cost + own"
        self.covlab("run", self.write(config), "--out", "out", "--replications", 20)
        found = [row for row in rows(self.here / "out/summary.csv") if row["parameter"] == "spread"]
        self.assertEqual([row["truth"] for row in found], ["1", "1"])
        self.assertLess(abs(float(found[0]["bias"])), 0.04)

    def test_a_run_folder_knows_each_stage_and_how_it_resamples(self):
        config = shipped(EXAMPLES / "control_function.json")
        self.covlab("run", self.write(config), "--out", "out", "--replications", 2)
        for old, new in (("price - g0 - g1*cost\"}}", "price - g1*cost\"}}"), ('"cost"]}', '"cost^3"]}')):
            text = json.dumps(config)
            self.assertIn(old, text)
            self.assertIn("stages[0]", self.refused("run", self.write(text.replace(old, new)), "--out", "out"))
