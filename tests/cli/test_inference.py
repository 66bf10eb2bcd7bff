"""In large samples every test has its size, and every interval its coverage."""
import sys

from support.harness import Case, rows

COVARIATES = [{"name": "x", "distribution": "normal", "mean": 0.5}, {"name": "z", "distribution": "normal"}]


def outcome(name, kind, mean, **more):
    return {"name": name, "type": kind, "mean": mean} | more


def config(model, truth, methods, tests=(), **study):
    whole = {"model": {"family": "probit"} | model, "methods": methods,
             "study": {"replications": 600, "observations": 800, "redraw_covariates": True,
                       "covariates": COVARIATES, "truth": truth} | study}
    return whole | ({"tests": list(tests)} if tests else {})


class Inference(Case):
    def results(self, study, name):
        self.covlab("run", self.write(study), "--out", "out")
        return rows(self.here / "out" / name)

    def assert_nominal(self, share, nominal, count, what):
        """Some hundred shares are checked, so one may be three and a half errors away."""
        self.assertAlmostEqual(float(share), nominal, delta=3.5 * (nominal * (1 - nominal) / count) ** 0.5, msg=what)

    def assert_sizes(self, study, expected):
        found = self.results(study, "tests.csv")
        self.assertEqual({(row["method"], row["test"]) for row in found}, expected)
        for row in found:
            self.assertGreater(int(row["n"]), 0.98 * study["study"]["replications"], row)
            self.assert_nominal(row["rejection"], float(row["level"]), int(row["n"]), row)

    def assert_coverage(self, study, among):
        found = self.results(study, "summary.csv")
        self.assertLessEqual(among, {row["parameter"] for row in found})
        for row in found:
            self.assertGreater(int(row["n_intervals"]), 0.95 * study["study"]["replications"], row)
            self.assert_nominal(row["coverage"], study["study"].get("level", 0.95), int(row["n_intervals"]), row)

    def test_wald_ratio_and_score_tests(self):
        model = {"parameters": ["a", "b", "c", "d"], "outcomes": [
            outcome("s", "binary", "a + b*x"), outcome("y", "continuous", "c*x + d*z")]}
        null = "b == c && corr(s,y) == 0"
        tests = [{"name": kind, "type": kind, "null": null, "methods": ["ml", "opg", "robust"]}
                 for kind in ("wald", "lr", "score")]
        tests += [{"name": "curved", "null": ["b*c == 0.25", "exp(d) == 1"], "methods": ["ml"]},
                  {"name": "rival", "type": "lr", "against": "apart", "methods": ["ml"]}]
        methods = [{"name": "ml"}, {"name": "opg", "se": "opg"}, {"name": "robust", "se": "sandwich"},
                   {"name": "apart", "model": {"correlated": "none"}}]
        truth = {"a": 0, "b": 0.5, "c": "b", "d": 0, "sd(y)": 1, "corr(s,y)": 0}
        self.assert_sizes(config(model, truth, methods, tests),
                          {(method["name"], kind) for method in methods[:3] for kind in ("wald", "lr", "score")}
                          | {("ml", "curved"), ("ml", "rival")})
        picked = {row["criterion"]: float(row["picked"]) for row in rows(self.here / "out/criteria.csv")
                  if row["method"] == "apart"}
        self.assert_nominal(picked["aic"], 0.8427, 600, "P(chi2 < 2)")
        self.assert_nominal(picked["bic"], 0.9903, 600, "P(chi2 < log 800)")

    def test_a_composite_ratio_is_adjusted(self):
        names = "pqrs"
        model = {"parameters": [f"b{name}" for name in names],
                 "outcomes": [outcome(name, "binary", f"b{name}*x") for name in names]}
        truth = {f"b{name}": 0.4 for name in names} | {f"corr({a},{b})": 0.4 for a in names for b in names if a < b}
        tests = [{"name": kind, "type": kind, "null": "bp == bq && br == 0.4"} for kind in ("lr", "score")]
        self.assert_sizes(config(model, truth, [{"name": "pairs", "estimator": "pairwise"}], tests, replications=400),
                          {("pairs", "lr"), ("pairs", "score")})
        ratios = [float(row["statistic(lr)"]) for row in rows(self.here / "out/fits.csv")]
        self.assertGreater(sum(ratios) / len(ratios), 4, "unadjusted, its mean would have to be 2")

    def test_a_null_on_the_boundary(self):
        model = {"parameters": ["a", "b"], "outcomes": [outcome("n", "count", "a + b*x")]}
        tests = [{"name": "poisson", "type": "lr", "null": "dispersion(n) == 1e5"}]
        self.assert_sizes(config(model, {"a": 1, "b": 0.3, "dispersion(n)": 1e5}, [{"name": "ml", "starts": 1}], tests,
                                 replications=300), {("ml", "poisson")})

    def test_tests_allow_for_clusters(self):
        model = {"parameters": ["a", "b"], "outcomes": [outcome("y", "continuous", "a + b*x")],
                 "data": {"person": "person"}}
        tests = [{"name": kind, "type": kind, "null": "b == 1"} for kind in ("wald", "lr", "score")]
        methods = [{"name": "ml", "se": "cluster", "interval": "t"},
                   {"name": "ols", "estimator": "ols", "se": "cluster"}]
        self.assert_sizes(config(model, {"a": 0, "b": 1, "sd(y)": 1}, methods, tests, observations=200, menus=5,
                                 covariates=[one | {"by": "person"} for one in COVARIATES],
                                 true_model={"outcomes": {"y": {"mean": "a + b*x + z"}}}),
                          {("ml", "wald"), ("ml", "lr"), ("ml", "score"), ("ols", "wald")})

    def test_the_test_of_exogeneity(self):
        model = {"parameters": ["a", "b", "c"], "outcomes": [
            outcome("t", "continuous", "a*z"), outcome("y", "continuous", "b*t + c*x")]}
        truth = {"a": 0.5, "b": 1, "c": 1, "sd(t)": 1, "sd(y)": 1, "corr(t,y)": 0}
        self.assert_sizes(config(model, truth, [{"name": "iv", "estimator": "2sls"}]), {("iv", "exogeneity(y)")})

    def test_derived_quantities_and_effects(self):
        model = {"parameters": ["a", "b", "c", "d", "e"], "outcomes": [
            outcome("t", "binary", "a*z + e*x"), outcome("y", "binary", "b + c*t + d*x")],
            "derived": {"ratio": "c/d", "share": "mean(Phi(b + d*x))"},
            "effects": [{"name": "ate", "of": "y", "by": "t", "from": 0, "to": 1},
                        {"name": "total", "of": "y == 1", "by": "x"},
                        {"name": "both", "of": "y == 1 && t == 1", "by": "x", "elasticity": "aggregate"}]}
        truth = {"a": 1, "b": -0.5, "c": 0.5, "d": 0.8, "e": 0.3, "corr(t,y)": 0.3}
        self.assert_coverage(config(model, truth, [{"name": "ml", "starts": 1}], replications=400, level=0.9),
                             {"ratio", "share", "ate", "total", "both"})
        truths = {row["truth"] for row in rows(self.here / "out/estimates.csv") if row["parameter"] == "ate"}
        self.assertEqual(len(truths), 400)

    def test_forms_that_only_a_method_asks_for(self):
        names = "pqr"
        model = {"parameters": [f"l{name}" for name in names], "latent": [{"name": "f"}],
                 "outcomes": [outcome(name, "continuous", f"l{name}*f") for name in names]
                 + [outcome(name, "continuous", 0) for name in "uv"], "correlated": [["u", "v"]]}
        truth = {f"l{name}": 0.8 for name in names} | {f"sd({name})": 0.9 for name in "pqruv"} | {"corr(u,v)": 0.5}
        methods = [{"name": "ml", "starts": 1, "model": {"report": ["covariance", "cholesky", "loadings"],
                                                         "derived": {"reliability": "loading(p,f)^2"}}}]
        self.assert_coverage(config(model, truth, methods, replications=400),
                             {"cov(u,v)", "chol(v,v)", "loading(q,f)", "reliability"})

    def test_two_steps_and_two_stages(self):
        model = {"parameters": ["a", "k", "b", "c"], "derived": {"lambda": "corr(t,y)*sd(y)"}, "outcomes": [
            outcome("t", "ordinal", "a*z"), outcome("y", "continuous", "k + b*t + c*x")]}
        truth = {"a": 1, "k": 0, "b": 1, "c": 1, "cut(t,1)": -0.5, "cut(t,2)": 0.7, "sd(y)": 1, "corr(t,y)": 0.6}
        methods = [{"name": f"{estimator} {se}", "estimator": estimator, "se": se} for estimator, se in (
            ("two_step", "corrected"), ("two_step", "sandwich"), ("2sls", "classical"), ("2sls", "sandwich"))]
        self.assert_coverage(config(model, truth, methods), {"lambda", "corr(t,y)", "sd(y)"})

    def test_the_bootstrap_of_an_effect(self):
        model = {"parameters": ["a", "b"], "outcomes": [outcome("y", "binary", "a + b*x")],
                 "effects": [{"name": "slope", "of": "y", "by": "x"}]}
        self.assert_coverage(config(model, {"a": 0, "b": 0.5}, [{"name": "boot", "se": "bootstrap", "resamples": 60}],
                                    replications=150, observations=300, level=0.8), {"slope"})

    def test_the_draws_of_an_effect(self):
        alternatives = [{"name": "p", "utility": 0}, {"name": "q", "utility": "a + b*x"}]
        model = {"family": "mixed_logit", "parameters": ["a", "b"], "random": ["a"], "data": {"person": "person"},
                 "outcomes": [{"name": "m", "type": "nominal", "alternatives": alternatives}],
                 "effects": [{"name": "slope", "of": "m == 'q'", "by": "x"}]}
        study = config(model, {"a": 0, "b": 1, "sd(a)": 1}, [{"name": "gibbs", "iterations": 2000, "chains": 2}],
                       observations=100, menus=6, replications=1)
        self.covlab("run", self.write(study), "--out", "out")
        found = {row["parameter"]: row for row in rows(self.here / "out/estimates.csv")}
        slope, coefficient = ({key: float(found[name][key]) for key in ("truth", "estimate", "se", "lower", "upper")}
                              for name in ("slope", "b"))
        self.assertAlmostEqual(slope["estimate"], slope["truth"], delta=3 * slope["se"])
        self.assertAlmostEqual(slope["upper"] - slope["lower"], 3.92 * slope["se"], delta=0.6 * slope["se"])
        self.assertLess(slope["se"] / slope["estimate"], coefficient["se"] / coefficient["estimate"])

    def test_a_rivals_own_intervals_and_p_values_count(self):
        self.write('''import json, os
options, level = json.loads(os.environ["COVLAB_OPTIONS"]), float(os.environ["COVLAB_LEVEL"])
print(json.dumps({"tests": {options["test"]: 0.03}, "parameters": [
    {"name": "a", "estimate": 1, "se": 1, "lower": level, "upper": 3},
    {"name": "b", "estimate": 3, "se": 1, "df": 1}]}))''', "rival.py")
        model = {"parameters": ["a", "b"], "outcomes": [outcome("y", "continuous", "a + b*x")]}
        methods = [{"name": "rival", "command": [sys.executable, "rival.py"], "options": {"test": "mine"}}]
        a, b = self.results(config(model, {"a": 0.5, "b": 0, "sd(y)": 1}, methods, replications=3, level=0.9),
                            "summary.csv")
        self.assertEqual([a[key] for key in ("coverage", "normal_coverage", "power", "width")], ["0", "1", "1", "2.1"])
        self.assertEqual([b[key] for key in ("coverage", "normal_coverage", "power")], ["1", "0", "0"])
        self.assertAlmostEqual(float(b["width"]), 2 * 6.313751514675)
        self.assertEqual([(row["test"], row["rejection"]) for row in rows(self.here / "out/tests.csv")],
                         [("mine", "0"), ("mine", "1"), ("mine", "1")])

    def test_fit_tests_restrictions_and_the_constants(self):
        model = {"parameters": ["a", "b", "c"], "outcomes": [outcome("y", "binary", "a + b*x + c*z")]}
        path = self.write(config(model, {"a": 0, "b": 0.1, "c": 0}, [{"name": "ml"}]))
        fit = self.fit(path, "--replication", 1, "--test", "b == 0")
        b = fit["parameters"][1]
        self.assertAlmostEqual(fit["tests"]["b == 0"]["statistic"], (b["estimate"] / b["se"]) ** 2)
        ratio = 2 * (fit["log_likelihood"] - fit["statistics"]["constants_only_log_likelihood"])
        self.assertAlmostEqual(fit["tests"]["constants only"]["p"], 2.718281828459045 ** (-ratio / 2))
        self.assertIn("Did you mean 'b'", self.refused("fit", path, "--replication", 1, "--test", "bb == 0"))


class OtherNormalisation(Case):
    def test_a_fixed_coefficient_and_a_free_scale_give_the_same_maximum(self):
        outcomes = [{"name": "t", "type": "binary", "mean": "a + b*x"},
                    {"name": "o", "type": "ordinal", "mean": "c*x + d*z"},
                    {"name": "n", "type": "nominal", "alternatives": [
                        {"name": "1", "utility": "0"}, {"name": "2", "utility": "e + f*x"},
                        {"name": "3", "utility": "f*z"}]}]
        free = {"outcomes": {name: {"scale": "free"} for name in "ton"}, "fixed": {"b": 1000, "c": -0.001, "f": 1}}
        config = self.write({
            "model": {"family": "probit", "parameters": list("abcdef"), "outcomes": outcomes,
                      "correlated": [["t", "o"]]},
            "methods": [{"name": "unit"}, {"name": "free", "model": free},
                        {"name": "loose", "model": {"outcomes": {"t": {"scale": "free"}}}}],
            "study": {"replications": 1, "observations": 1500,
                      "covariates": [{"name": name, "distribution": "normal"} for name in "xz"],
                      "truth": {"a": 0.3, "b": 0.7, "c": -0.5, "d": 1, "e": 0.2, "f": 0.8, "cut(o,1)": 0,
                                "cut(o,2)": 1, "sd(n.3)": 1.2, "corr(n.2,n.3)": 0.5, "corr(t,o)": 0.4}}})
        unit, other = (self.fit(config, "--replication", 1, "--method", name) for name in ("unit", "free"))
        self.assertAlmostEqual(unit["log_likelihood"], other["log_likelihood"], 5)
        unit, other = ({one["name"]: one["estimate"] for one in fit["parameters"]} for fit in (unit, other))
        for name, scale in (("a", 1000 / unit["b"]), ("cut(o,2)", -0.001 / unit["c"]), ("sd(n.3)", 1 / unit["f"])):
            self.assertAlmostEqual(other[name] / unit[name] / scale, 1, 3)
        self.assertAlmostEqual(other["sd(t)"] * unit["b"] / 1000, 1, 3)
        printed = self.covlab("fit", config, "--replication", 1, "--method", "free").stdout
        self.assertNotIn("do not identify", " ".join(printed.split()))
        self.assertIn("do not identify", self.fit(config, "--replication", 1, "--method", "loose", status=1)["message"])


class Pretest(Case):
    def test_it_holds_what_the_pairs_leave_in_doubt_and_a_study_counts_the_misses(self):
        names = ["p", "q", "r"]
        config = {
            "model": {"family": "probit",
                      "outcomes": [{"name": name, "type": "binary", "on": ["x"]} for name in names]},
            "methods": [{"name": "pretest", "estimator": "pretest", "limit": 1.5},
                        {"name": "pairs", "estimator": "pairwise"}, {"name": "ml"}],
            "study": {"replications": 60, "observations": 300, "covariates": [{"name": "x", "distribution": "normal"}],
                      "truth": {**{f"{name}:{term}": 0.3 for name in names for term in ("const", "x")},
                                "corr(p,q)": 0.6, "corr(p,r)": 0.12, "corr(q,r)": 0}}}
        self.estimates(self.write(config), "out")
        found = {(row["replication"], row["method"], row["parameter"]): row
                 for row in rows(self.here / "out/estimates.csv")}
        for (replication, method, name), row in found.items():
            if method == "pairs" and name.startswith("corr"):
                own = found[replication, "pretest", name]
                self.assertEqual(float(own["estimate"]) == 0, abs(float(row["estimate"])) < 1.5 * float(row["se"]))
        coverage = {row["method"]: float(row["coverage"]) for row in rows(self.here / "out/summary.csv")
                    if row["parameter"] == "corr(p,r)"}
        self.assertLess(coverage["pretest"], 0.6)
        self.assertGreater(coverage["ml"], 0.85)

        sparse = next(row for row in rows(self.here / "out/fits.csv") if row["held_at_zero"])
        held, data = sparse["held_at_zero"].split(), ("--replication", sparse["replication"])
        fit = self.fit("study.json", *data, "--out", "fit")
        config["methods"] = [{"name": "held", "model": {"fixed": dict.fromkeys(held, 0)}}]
        self.assertAlmostEqual(self.fit(self.write(config), *data)["log_likelihood"], fit["log_likelihood"], 8)
        self.covlab("predict", "fit", self.write("x\n0\n", "new.csv"), "--joint", "p,q,r")

    def test_it_names_the_correlations_that_it_could_not_test(self):
        config = {"model": {"family": "probit", "parameters": ["a_p", "a_q"],
                            "outcomes": [outcome(name, "binary", f"a_{name}") for name in "pq"]},
                  "methods": [{"name": "pretest", "estimator": "pretest"}]}
        nested = self.write("p,q\n" + "0,0\n0,1\n1,1\n" * 30, "nested.csv")
        fit = self.fit(self.write(config), nested)
        self.assertEqual(fit["status"], "boundary")
        self.assertIn("untested, for want of a standard error from the pairs: corr(p,q)", fit["message"])


class Restrictions(Case):
    def setUp(self):
        super().setUp()
        self.study = config({"parameters": list("abc"), "outcomes": [outcome("y", "continuous", "a + b*x + c*z")]},
                            {"a": 0, "b": 1, "c": 0.2, "sd(y)": 1}, [{"name": "m"}])

    def made(self, *words):
        return self.fit(self.write(self.study), "--replication", 1, *words)["tests"][words[-1] if words else "t"]

    def test_a_null_sd_is_no_boundary_in_small_units(self):
        p = []
        for unit in (1, 1e-5):
            self.covlab("simulate", self.write(self.study), "--out", "plain.csv")
            lines = [f"{row['x']},{row['z']},{float(row['y']) * unit}\n" for row in rows(self.here / "plain.csv")]
            tested = self.study | {"tests": [{"name": "t", "type": "lr", "null": f"sd(y) == {1.05 * unit}"}]}
            fit = self.fit(self.write(tested, "tested.json"), self.write("x,z,y\n" + "".join(lines), "scaled.csv"))
            p.append(fit["tests"]["t"]["p"])
        self.assertAlmostEqual(p[0] / p[1], 1, 3)

    def test_restrictions_may_repeat_but_not_contradict(self):
        self.study["constants"] = {"k": 0.2}
        self.study["model"]["fixed"] = {"b": 1}
        p = self.made("--test", "c == k")["p"]
        for null in ("b == 1 && c == 0.2", "c == 0.2 && 3*c == 0.6"):
            self.assertAlmostEqual(self.made("--test", null)["p"], p)
        for null in ("b == 5 && c == 0.2", "c == 0.1 && c == 0.3"):
            self.assertIn("contradict", self.refused("fit", "study.json", "--replication", 1, "--test", null))

    def test_models_that_hold_other_values_are_not_taken_as_nested(self):
        self.study["model"]["fixed"] = {"b": 1}
        self.study["methods"].append({"name": "n", "model": {"fixed": {"b": 0.5, "c": 0.2}}})
        self.study["tests"] = [{"name": "t", "type": "lr", "against": "n", "methods": ["m"]}]
        self.assertIn("b at 0.5", self.made()["message"])
