"""Classes and the signs of constructs are matched: to the truth, to the estimate, and to the full fit."""
import sys

from support.studies import PANEL, X, Studies, probit, study

CLASSES = probit("k b", ("y", "continuous", "k + b*x"), classes={"count": 2, "parameters": ["k", "b"]}) | PANEL
# The classes share the parameter that would sort them, and are not in increasing order of the other.
OF_CLASSES = {"k|class=1": 1, "k|class=2": 1, "b|class=1": 2, "b|class=2": -1, "sd(y)": 1, "share(2)": 0.3}
FACTOR = probit("l1 l2 l3 g", *((f"y{k}", "continuous", f"l{k}*z") for k in (1, 2, 3)),
                latent=[{"name": "z", "mean": "g*x"}])
OF_FACTOR = {"l1": -1, "l2": 0.8, "l3": 0.7, "g": 0.5, "sd(y1)": 1, "sd(y2)": 1, "sd(y3)": 1}


def panel(model=CLASSES, truth=OF_CLASSES, **keys):
    return study(model, truth, **{"observations": 100, "menus": 4} | keys)


class ToTheTruth(Studies):
    def assert_recovers(self, row, truth):
        self.assertAlmostEqual(row["truth"], truth)
        self.assertAlmostEqual(row["mean"], truth, delta=0.1)
        self.assertLess(row["fssd"], 0.2)
        self.assertGreaterEqual(row["coverage"], 0.75)

    def test_classes_whatever_a_method_holds(self):
        methods = [{"name": "m"}, {"name": "held", "model": {"fixed": {"b|class=2": -1}}},
                   {"name": "swapped", "model": {"fixed": {"b|class=1": -1}}}]
        summary = self.run_study(panel(methods=methods))
        for method, name, truth in [("m", "b|class=1", 2), ("m", "b|class=2", -1), ("held", "b|class=1", 2),
                                    ("held", "share(2)", 0.3), ("swapped", "b|class=2", 2),
                                    ("swapped", "share(2)", 0.7)]:
            self.assert_recovers(summary[method, name], truth)
        replayed = self.fit("study.json", "--replication", 3)["parameters"]
        stored = [row for row in self.output("estimates.csv") if (row["replication"], row["method"]) == ("3", "m")]
        self.assertEqual([one["estimate"] for one in replayed], [float(row["estimate"]) for row in stored])

    def test_signs_whatever_a_method_holds(self):
        methods = [{"name": "m"}] + [{"name": name, "model": {"fixed": {"l1": value}}}
                                     for name, value in (("held", -1), ("reversed", 1))]
        summary = self.run_study(study(FACTOR, OF_FACTOR, methods))
        for method, sign in ("m", 1), ("held", 1), ("reversed", -1):
            self.assert_recovers(summary[method, "g"], sign * 0.5)

    def test_a_sign_that_a_held_coefficient_of_the_mean_sets(self):
        summary = self.run_study(study(FACTOR, OF_FACTOR, [{"name": "m", "model": {"fixed": {"g": 0.5}}}]))
        self.assert_recovers(summary["m", "l1"], -1)

    def test_a_sign_in_each_class(self):
        model = FACTOR | PANEL | {"classes": {"count": 2, "parameters": ["l1", "l2", "l3", "g"]}}
        truth = {name: 0.5 for name in OF_FACTOR if name.startswith("sd")} | {"share(2)": 0.5}
        for c, values in (1, (-1, 0.8, 0.7, 1)), (2, (-0.5, -1.5, 1, -0.5)):
            truth |= {f"{name}|class={c}": value for name, value in zip(("l1", "l2", "l3", "g"), values)}
        summary = self.run_study(panel(model, truth, replications=8))
        for name in truth:
            self.assertAlmostEqual(summary["m", name]["mean"], truth[name], delta=0.1)

    def test_classes_that_a_method_ties(self):
        model = CLASSES | {"classes": {"count": 3, "parameters": ["k", "b"]}}
        truth = OF_CLASSES | {"k|class=3": -1, "b|class=3": 0.5, "share(3)": 0.3}
        methods = [{"name": "m", "model": {"equal": [["k|class=2", "k|class=3"]]}}]
        self.assert_recovers(self.run_study(panel(model, truth, methods=methods, replications=8))["m", "b|class=1"],
                             0.5)

    def test_the_scale_of_a_standard_normal_coefficient(self):
        common = {"parameters": ["k", "s", "t", "z"], "random": ["z"], "fixed": {"z": 0, "sd(z)": 1}} | PANEL
        custom = {"family": "custom", "let": {"u": "s*z"}, "log_likelihood": "log_dnorm(y, k + u + t*z*x, 1)",
                  "outcomes": [{"name": "y", "draw": "normal(k + u + t*z*x, 1)"}]}
        summary = self.run_study(panel(custom | common, {"k": 1, "s": -1, "t": 0.5}, replications=8))
        self.assert_recovers(summary["m", "s"], -1)
        self.assert_recovers(summary["m", "t"], 0.5)

    def test_a_samplers_classes(self):
        alternatives = [{"name": name, "utility": f"b*x_{name}"} for name in "pqr"]
        model = {"family": "mixed_logit", "parameters": ["b"], "classes": {"count": 2, "parameters": ["b"]},
                 "outcomes": [{"name": "y", "type": "nominal", "alternatives": alternatives}]} | PANEL
        methods = [{"name": "m", "estimator": "gibbs", "iterations": 1000, "keep": ["converged", "not_converged"]}]
        summary = self.run_study(panel(model, {"b|class=1": 1, "b|class=2": -1, "share(2)": 0.3}, methods=methods,
                                       menus=8, replications=3, covariates=[X | {"by": "alternative"}]))
        self.assertAlmostEqual(summary["m", "b|class=1"]["mean"], 1, delta=0.2)

    def outside(self, model, truth, parameters, **keys):
        reply = f"import json; print(json.dumps({{'parameters': {parameters}}}))"
        self.run_study(study(model, truth, [{"name": "m", "command": [sys.executable, "-c", reply]}], replications=1,
                             **keys))
        return {row["parameter"]: [float(row[key] or "nan") for key in ("estimate", "se", "lower", "upper")]
                for row in self.output("estimates.csv")}

    def test_a_programs_classes(self):
        found = self.outside(CLASSES, OF_CLASSES, [
            {"name": "b|class=1", "estimate": -1.1, "se": 0.1}, {"name": "b|class=2", "estimate": 2.2, "se": 0.2},
            {"name": "share(2)", "estimate": 0.75, "se": 0.05, "lower": 0.5, "upper": 0.875},
            {"name": "own|class=1", "estimate": 10}, {"name": "own|class=2", "estimate": 20}], menus=2)
        self.assertEqual(found["b|class=1"][:2], [2.2, 0.2])
        self.assertEqual(found["share(2)"], [0.25, 0.05, 0.125, 0.5])
        self.assertEqual(found["own|class=1"][0], 20)

    def test_a_programs_signs(self):
        found = self.outside(FACTOR, OF_FACTOR, [{"name": "l1", "estimate": 1.1, "se": 0.1, "lower": 1, "upper": 1.5},
                                                 {"name": "g", "estimate": -0.4, "se": 0.2}])
        self.assertEqual([found["l1"], found["g"][0]], [[-1.1, 0.1, -1.5, -1], 0.4])


class ToTheFit(Studies):
    def test_in_a_bootstrap(self):
        self.sample(panel())
        usual = self.fitted(CLASSES, se="sandwich")["parameters"]
        for name, one in self.fitted(CLASSES, se="bootstrap", resamples=100)["parameters"].items():
            self.assertAlmostEqual(one["se"] / usual[name]["se"], 1, delta=0.3, msg=name)

    def assert_rejects_only(self, model, false, true):
        tests = [{"name": f"{kind} {null}", "type": kind, "null": null} for kind in ("lr", "wald") for null in (false,
                                                                                                                true)]
        found = self.fitted(model, tests=tests)["tests"]
        self.assertLess(found[f"lr {false}"]["p"], 1e-20)
        self.assertAlmostEqual(found[f"lr {true}"]["p"], found[f"wald {true}"]["p"], delta=0.03)
        return found[f"lr {false}"]["statistic"]

    def test_a_null_of_one_class(self):
        self.sample(panel())
        fit = self.fitted(CLASSES)
        own, other = (fit["parameters"][f"b|class={c}"]["estimate"] for c in (1, 2))
        statistic = self.assert_rejects_only(CLASSES, f"`b|class=1` == {other}", f"`b|class=1` == {own + 0.1}")
        # The pooled model with that slope is in the null, at the edge of these labels.
        pooled = self.fitted(CLASSES | {"classes": None, "fixed": {"b": other}})
        self.assertLess(statistic, 2 * (fit["log_likelihood"] - pooled["log_likelihood"]) + 1e-3)

    def test_a_null_of_a_sign(self):
        self.sample(study(FACTOR, OF_FACTOR))
        loading = self.fitted(FACTOR)["parameters"]["l2"]["estimate"]
        self.assert_rejects_only(FACTOR, f"l2 == {-loading}", f"l2 == {loading + 0.1}")

    def test_a_profile(self):
        self.sample(panel())
        fit = self.fitted(CLASSES)
        other = fit["parameters"]["b|class=2"]["estimate"]
        self.covlab("profile", "model.json", "data.csv", "--parameter", "b|class=1", f"--values={other}", "--out",
                    "out")
        self.assertLess(float(self.output("profile.csv")[0]["log_likelihood"]), fit["log_likelihood"] - 50)

    def test_the_size_of_such_a_test(self):
        tests = [{"name": "t", "type": "lr", "null": "`b|class=2` == -1"}]
        self.run_study(panel(tests=tests, replications=100, test_levels=[0.1]))
        self.assertAlmostEqual(float(self.output("tests.csv")[0]["rejection"]), 0.1, delta=0.09)
