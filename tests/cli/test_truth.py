"""The truth belongs to the DGP, or to the author who states it."""
import math
import sys
from statistics import NormalDist, fmean

from support.studies import DUMMY, PANEL, X, Studies, probit, study

PHI = NormalDist()


def t3(value):
    """The distribution function and the density of Student's t with 3 degrees of freedom and the variance 1."""
    return 0.5 + (value / (1 + value ** 2) + math.atan(value)) / math.pi, 2 / math.pi / (1 + value ** 2) ** 2


class Effects(Studies):
    T3 = {"distribution": "student_t", "df": 3}

    def assert_truth(self, row, expected, largest_error):
        self.assertLess(row["truth_mcse"], largest_error)
        self.assertAlmostEqual(row["truth"], expected, delta=4 * row["truth_mcse"] + 1e-3 * abs(expected))

    def test_under_the_errors_that_are_drawn(self):
        effects = [{"name": "e", "of": "y == 1", "by": "d", "from": 0, "to": 1}]
        row = self.run_study(study(probit("k b", ("y", "binary", "k + b*d"), effects=effects), {"k": -0.5, "b": 1},
                                   errors=self.T3, covariates=[DUMMY], replications=60))["m", "e"]
        self.assert_truth(row, t3(0.5)[0] - t3(-0.5)[0], row["bias_mcse"] / 8)
        self.assertGreater(row["coverage"], 0.85)
        self.assertEqual(len({one["truth"] for one in self.output("estimates.csv") if one["parameter"] == "e"}), 1)

    def test_slopes_and_elasticities_under_those_errors(self):
        effects = [{"name": name, "of": "y", "by": "w", "elasticity": kind}
                   for name, kind in (("slope", False), ("each", "average"), ("all", "aggregate"))]
        config = study(probit("k b", ("y", "binary", "k + b*log(1 + w)"), effects=effects), {"k": -0.6, "b": 0.8},
                       errors=self.T3, covariates=[X, {"name": "w", "expression": "max(0, 3*x + 2)"}])
        at = [(w, *t3(-0.6 + 0.8 * math.log(1 + w))) for w in self.sample(config)["w"]]
        summary = self.run_study(config)
        self.assert_truth(summary["m", "slope"], fmean(f * 0.8 / (1 + w) for w, _, f in at), 2e-3)
        self.assert_truth(summary["m", "each"], fmean(f * 0.8 * w / (1 + w) / p for w, p, f in at), 2e-3)
        self.assert_truth(summary["m", "all"], sum(f * 0.8 * w / (1 + w) for w, _, f in at) / sum(a[1] for a in at),
                          2e-3)

    def test_under_errors_whose_spread_is_a_formula_of_the_covariates(self):
        effects = [{"name": "e", "of": "y", "by": "x", "from": 0, "to": 1}]
        config = study(probit("b", ("y", "binary", "b*x"), effects=effects, derived={"twice": "2*e"}), {"b": 1},
                       errors={"expression": "error*(1 + d + x^2)"}, covariates=[X, DUMMY])
        expected = fmean(PHI.cdf(1 / (2 + d)) - 0.5 for d in self.sample(config)["d"])
        summary = self.run_study(config)
        self.assert_truth(summary["m", "e"], expected, 1e-3)
        self.assertAlmostEqual(summary["m", "twice"]["truth"], 2 * summary["m", "e"]["truth"])

    def test_through_another_outcome_and_on_a_latent_mean(self):
        model = probit("a g", ("t", "binary", "a*x"),
                       {"name": "y", "type": "grouped", "mean": "g*t", "thresholds": [-1, 0, 1]},
                       effects=[{"name": "e", "of": "y", "by": "x", "from": 0, "to": 1}])
        summary = self.run_study(study(model, {"a": 1, "g": 2, "sd(y)": 1, "corr(t,y)": 0.4}, errors=self.T3))
        self.assert_truth(summary["m", "e"], 2 * (t3(1)[0] - 0.5), 2e-3)


class Populations(Studies):
    MISSING_AT_RANDOM = {
        "family": "custom", "parameters": ["k", "b", "a"], "let": {"m": "k + b*x", "p": "logistic(a*x)"},
        "log_likelihood": "log(if(t, p, 1 - p)) + if(t, log_dnorm(y, m, 1), 0)",
        "outcomes": [{"name": "t", "draw": "bernoulli(p)"}, {"name": "y", "draw": "normal(m, 1)", "observed_if": "t"}],
        "derived": {"regression": "mean(m)", "robust": "mean(m + if(t, (y - m)/p, 0))"}}

    def doubly_robust(self, methods=({"name": "m"},), **model):
        return study(self.MISSING_AT_RANDOM | model, {"k": 210, "b": 20, "a": 0.5}, methods, replications=100,
                     observations=100, redraw_covariates=True)

    def test_a_mean_of_outcomes_is_compared_with_the_populations(self):
        summary = self.run_study(self.doubly_robust())
        row = summary["m", "robust"]
        self.assertAlmostEqual(row["truth"], 210, delta=4 * row["truth_mcse"])
        self.assertLess(row["truth_mcse"], row["bias_mcse"] / 8)
        self.assertAlmostEqual(row["rmse"], 2, delta=0.4)
        self.assertAlmostEqual(row["ase"], 2, delta=0.1)
        self.assertLess(summary["m", "regression"]["rmse"], 0.3)

    def test_so_is_any_average_on_request(self):
        row = self.run_study(self.doubly_robust(averages="population"))["m", "regression"]
        self.assertAlmostEqual(row["truth"], 210, delta=0.1)
        self.assertAlmostEqual(row["ase"], 2, delta=0.1)

    def test_held_covariates_get_a_warning(self):
        config = self.doubly_robust()
        config["study"] |= {"redraw_covariates": False, "replications": 2}
        self.run_study(config)
        self.assertIn("the errors of robust allow for the sampling of the rows", self.said)


class Stated(Studies):
    LINE = probit("a b", ("y", "continuous", "a + b*x"), derived={"r": "a/b"})
    TRUTH = {"a": 1, "b": 2, "sd(y)": 1}

    def test_a_stated_value_wins_and_changes_no_data(self):
        methods = [{"name": "m"}, {"name": "wider", "model": {"parameters": ["a", "b", "c"], "outcomes": {
            "y": {"mean": "a + b*x + c*x^2"}}}, "truth": {"a": 7}}]
        before = self.run_study(study(self.LINE, self.TRUTH, methods))
        after = self.run_study(study(self.LINE, self.TRUTH | {"r": 3, "c": 0}, methods))
        self.assertEqual([before["m", "r"]["truth"], before["wider", "c"]["truth"]], [0.5, None])
        self.assertEqual([after["m", "r"]["truth"], after["wider", "c"]["truth"]], [3, 0])
        self.assertEqual([after["m", "a"]["truth"], after["wider", "a"]["truth"]], [1, 7])
        self.assertIn("Going on from 40 fits", self.said)
        self.assertIn("Own truth", self.printed)

    def test_a_slip_in_a_name_is_caught(self):
        self.assertIn("'rr'", self.refused("check", self.write(study(self.LINE, self.TRUTH | {"rr": 3}))))
        config = study(self.LINE, self.TRUTH, [{"name": "m", "truth": {"rr": 1}}])
        self.assertIn("reports no 'rr'", self.refused("check", self.write(config)))

    def test_of_what_a_program_reports(self):
        reply = """print('{"parameters": [{"name": "own", "estimate": 1.5, "se": 1}]}')"""
        methods = [{"name": "m"}, {"name": "rival", "command": [sys.executable, "-c", reply]}]
        summary = self.run_study(study(self.LINE, self.TRUTH | {"own": 1, "onw": 2}, methods, replications=2))
        self.assertEqual(summary["rival", "own"]["bias"], 0.5)
        self.assertIn("study.truth has 'onw', which no method reports", self.said)

    def test_two_formulas_of_one_name_keep_their_own(self):
        methods = [{"name": name, "model": {"derived": {"f": formula}}} for name,
                   formula in (("m", "a + b"), ("n", "a*b"))]
        summary = self.run_study(study(self.LINE, self.TRUTH, methods))
        self.assertEqual([summary[name, "f"]["truth"] for name in "mn"], [3, 2])
        self.assertIn("n: an earlier method reports one of its names by another formula", self.said)

    def test_a_derived_can_be_added_to_a_finished_run(self):
        config = study(self.LINE, self.TRUTH, [{"name": "m"}, {"name": "n", "estimator": "ols"}])
        before = self.run_study(config)
        config["model"] = self.LINE | {"derived": {"r": "a/b", "level": "mean(a + b*x^2)"}}
        self.assertIn("--redo", self.refused("run", self.write(config), "--out", "out"))
        after = self.run_study(config, "--redo", "m", "--redo", "n")
        self.assertEqual(after["n", "b"], before["n", "b"])
        self.assertEqual(after, self.run_study(config, out="fresh"))
        self.assertEqual(after, self.run_study(config))


class Scales(Studies):
    GROUPED = probit("k b", {"name": "y", "type": "grouped", "mean": "k + b*x", "thresholds": [-1, 0, 1]})

    def choice(self, order, truth):
        def listed(names):
            return [{"name": name, "utility": f"b*x_{name}"} for name in names]
        model = probit("b", {"name": "y", "type": "nominal", "alternatives": listed("pqr")})
        rival = {"name": "n", "model": {"outcomes": {"y": {"alternatives": listed(order)}}}}
        return self.run_study(study(model, {"b": 1} | truth, [{"name": "m"}, rival], replications=2,
                                    covariates=[X | {"by": "alternative"}]))

    def test_a_rival_on_another_scale_leaves_the_others_truth_alone(self):
        ordinal = {"parameters": ["b"], "outcomes": {"y": {"type": "ordinal", "thresholds": None, "mean": "b*x"}}}
        summary = self.run_study(study(self.GROUPED, {"k": 0, "b": 1, "sd(y)": 1.5},
                                       [{"name": "m"}, {"name": "n", "model": ordinal}]))
        self.assertEqual(summary["m", "sd(y)"]["truth"], 1.5)
        self.assertIn("n: b of y are on the scale of normal errors", self.said)

    def test_another_second_alternative_is_another_scale(self):
        summary = self.choice("prq", {"sd(y.r)": 1.6, "corr(y.q,y.r)": 0.6})
        self.assertIn("n: b of y are on a scale where sd(y.r) is 1, which is 1.6 in the truth", self.said)
        self.assertEqual([summary["m", "sd(y.r)"]["truth"], summary["n", "sd(y.q)"]["truth"]], [1.6, None])

    def test_but_not_where_their_errors_are_alike(self):
        summary = self.choice("prq", {"sd(y.r)": 1, "corr(y.q,y.r)": 0.6})
        self.assertNotIn("scale", self.said)
        self.assertEqual(summary["n", "sd(y.q)"]["truth"], 1)

    def test_another_base_has_other_errors(self):
        summary = self.choice("qpr", {"sd(y.r)": 1.6, "corr(y.q,y.r)": 0.6})
        self.assertIn("differences from y.q, and the truth's from y.p", self.said)
        self.assertNotIn("scale", self.said)
        self.assertIsNone(summary["n", "sd(y.r)"]["truth"])

    def test_a_coefficient_held_at_its_true_value_keeps_the_scale(self):
        for value, truth in (1, 1), (2, None):
            rival = {"name": "n", "model": {"fixed": {"b": value}, "outcomes": {"y": {"scale": "free"}}}}
            summary = self.run_study(study(probit("k b", ("y", "binary", "k + b*x")), {"k": 0.3, "b": 1}, [rival]),
                                     out=f"out{value}")
            self.assertEqual(summary["n", "sd(y)"]["truth"], truth)
            self.assertEqual("a scale where b is 2" in self.said, value == 2)


class Doubts(Studies):
    def test_of_frequency_weights(self):
        model = probit("b", ("y", "continuous", "b*x"), data={"weight": "w"})
        self.run_study(study(model, {"b": 1, "sd(y)": 1}, covariates=[X, {"name": "w", "expression": "3"}]))
        self.assertIn("the study draws each row once", self.said)

    def test_of_classes_without_people(self):
        model = probit("b", ("y", "continuous", "b*x"), classes={"count": 2, "parameters": ["b"]})
        truth = {"b|class=1": 0, "b|class=2": 3, "sd(y)": 1, "share(2)": 0.5}
        for data, warns in ({}, True), (PANEL, False):
            said = self.covlab("check", self.write(study(model | data, truth, menus=3))).stderr
            self.assertEqual("each row draws its own class" in said, warns)
