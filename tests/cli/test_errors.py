"""A standard error is valid or absent, and an average says what it is over."""
import math
import random
import sys
from statistics import NormalDist, fmean, pstdev

from support.studies import DUMMY, PANEL, X, Studies, probit, study

PHI = NormalDist()
BINARY = probit("k b", ("y", "binary", "k + b*x"))
LINE = probit("k b", ("y", "continuous", "k + b*x"))


def estimates(fit, names):
    return [fit["parameters"][name]["estimate"] for name in names.split()]


class Absent(Studies):
    def test_for_a_step(self):
        self.sample(study(BINARY, {"k": 0, "b": 1}))
        model = BINARY | {"derived": {
            "hit": "mean((k + b*x > 0) == y)", "partly": "mean(b*x^2 + (k + b*x > 0))", "sign": "b > 0",
            "clipped": "min(b, 0)", "of_data": "mean(b*(x > 0))", "kink": "mean(max(k + b*x, 0))"}}
        fit = self.fitted(model)
        self.assertEqual([name for name, one in fit["parameters"].items() if one["se"] is None],
                         ["hit", "partly", "sign", "clipped"])
        self.assertIn("hit has no standard error, since a step", fit["message"])
        resampled = self.fitted(model, se="bootstrap", resamples=200)["parameters"]
        hit = resampled["hit"]["estimate"]
        self.assertAlmostEqual(resampled["hit"]["se"] / math.sqrt(hit * (1 - hit) / 300), 1, delta=0.2)
        self.assertIsNone(resampled["sign"]["se"])

    def test_a_study_says_why(self):
        model = BINARY | {"derived": {"share": "mean(k + b*x > 0)"}}
        self.assertIsNone(self.run_study(study(model, {"k": 0, "b": 1}))["m", "share"]["coverage"])
        self.assertIn("m, in 20 fits: share has no standard error", self.said)

    def test_for_a_parameter_tied_to_one_at_its_bound(self):
        self.sample(study(LINE, {"k": -1, "b": -1, "sd(y)": 1}))
        for bounded in "kb":
            fit = self.fitted({"family": "custom", "parameters": ["k", "b", "s"], "equal": [["k", "b"]],
                               "bounds": {bounded: [0, None], "s": [0, None]}, "derived": {"both": "k + s"},
                               "log_likelihood": "log_dnorm(y, k + b*x, s)"})
            self.assertEqual(fit["status"], "boundary")
            self.assertEqual([name for name, one in fit["parameters"].items() if one["se"] is not None], ["s"])

    def test_for_an_effect_at_a_boundary(self):
        model = probit("a c k g", ("t", "binary", "a + c*d"), ("y", "binary", "k + g*t"), derived={"twice": "2*ate"},
                       effects=[{"name": "ate", "of": "y", "by": "t", "from": 0, "to": 1}])
        self.run_study(study(model, {"a": -1.4, "c": 0.3, "k": -1.3, "g": 0.4, "corr(t,y)": 0.3}, covariates=[DUMMY],
                             replications=40))
        statuses = {row["replication"]: row["status"] for row in self.output("fits.csv")}
        found = {(statuses[row["replication"]], row["se"] != "") for row in self.output("estimates.csv")
                 if row["parameter"] in ("ate", "twice") and statuses[row["replication"]] != "not_converged"}
        self.assertEqual(found, {("converged", True), ("boundary", False)})


class Derivatives(Studies):
    def setUp(self):
        super().setUp()
        draw = random.Random(1)
        self.w = [0 if k % 4 == 0 else round(draw.lognormvariate(6, 3), 3) for k in range(400)]
        self.y = [int(draw.gauss(-1 + 0.2 * math.log1p(w), 1) > 0) for w in self.w]
        self.write_data({"w": self.w, "y": self.y})

    def effect(self, term, family="probit"):
        effects = [{"name": "e", "of": "y" if family == "probit" else "p", "by": "w"}]
        custom = {"family": "custom", "parameters": ["k", "b"], "let": {"p": f"Phi(k + b*{term})"},
                  "log_likelihood": "log(if(y, p, 1 - p))"}
        model = probit("k b", ("y", "binary", f"k + b*{term}")) if family == "probit" else custom
        return self.fitted(model | {"effects": effects})

    def test_are_exact_whatever_the_columns_range(self):
        terms = {"log(1 + w)": (math.log1p, lambda w: 1 / (1 + w)),
                 "log(0.001 + w)": (lambda w: math.log(0.001 + w), lambda w: 1 / (0.001 + w)),
                 "exp(-w/5)": (lambda w: math.exp(-w / 5), lambda w: -math.exp(-w / 5) / 5),
                 "min(w, 0.5)": (lambda w: min(w, 0.5), lambda w: w < 0.5)}
        for term, (value, slope) in terms.items():
            for family in "probit", "custom":
                fit = self.effect(term, family)
                k, b, found = estimates(fit, "k b e")
                at = [(PHI.pdf(k + b * value(w)) * slope(w), value(w), k + b * value(w)) for w in self.w]
                self.assertAlmostEqual(found / fmean(b * f for f, _, _ in at), 1, delta=1e-6, msg=term)
                slopes = [fmean(-b * f * v for f, _, v in at), fmean(f * (1 - b * v * t) for f, t, v in at)]
                variance = sum(slopes[i] * slopes[j] * fit["covariance"][3 * i + j] for i in (0, 1) for j in (0, 1))
                self.assertAlmostEqual(fit["parameters"]["e"]["se"] / math.sqrt(variance), 1, delta=1e-5, msg=term)

    def test_rows_without_one_are_named(self):
        fit = self.effect("sqrt(w)")
        k, b, found = estimates(fit, "k b e")
        self.assertAlmostEqual(found / fmean(PHI.pdf(k + b * w ** 0.5) * b / 2 / w ** 0.5 for w in self.w if w), 1, 6)
        self.assertRegex(fit["message"],
                         r"e leaves out 100 rows without a column or a derivative, such as data.csv, line")


class Averages(Studies):
    def test_a_mean_of_an_outcome_has_the_error_of_a_sample_mean(self):
        y = self.sample(study(LINE | PANEL, {"k": 1, "b": 3, "sd(y)": 1}, menus=3))["y"]
        model = LINE | {"derived": {"level": "mean(y)", "residual": "mean(y - k - b*x) + b"}}
        for estimator in "ml", "ols":
            found = self.fitted(model, estimator=estimator, se="sandwich")["parameters"]
            self.assertAlmostEqual(found["level"]["se"] / (pstdev(y) / 30), 1, delta=0.002)
            self.assertAlmostEqual(found["residual"]["se"] / found["b"]["se"], 1, delta=0.002)
        wrong = self.fitted(model | {"fixed": {"sd(y)": 5}})["parameters"]
        self.assertAlmostEqual(wrong["level"]["se"] / (pstdev(y) / 30), 1, 6)
        people = [fmean(y[k:k + 3]) for k in range(0, 900, 3)]
        clustered = self.fitted(model | PANEL, se="cluster")["parameters"]["level"]["se"]
        self.assertAlmostEqual(clustered, pstdev(people) / math.sqrt(299), 6)

    def test_over_random_coefficients(self):
        model = LINE | PANEL | {"random": ["k", "b"], "derived": {
            "median": "exp(b)", "lognormal": "mean(exp(b))", "again": "mean(median)", "formula": "exp(b + sd(b)^2/2)",
            "product": "mean(k*b)", "by_hand": "mean(Phi(k/sqrt(1 + sd(k)^2)))", "curve": "mean(Phi(k))",
            "positive": "mean(b > 0)", "ratio": "mean(k/b)"}}
        truth = {"k": 0.5, "b": 1, "sd(k)": 0.8, "sd(b)": 1.5, "corr(k,b)": 0.5, "sd(y)": 1}
        self.sample(study(model, truth, menus=5))
        fit = self.fitted(model)
        found = fit["parameters"]
        for name, same in ("lognormal", "formula"), ("again", "formula"), ("curve", "by_hand"):
            for key in "estimate", "se":
                self.assertAlmostEqual(found[name][key] / found[same][key], 1, 6, name)
        k, b, sd, covariance, product, positive = estimates(fit, "k b sd(b) cov(k,b) product positive")
        self.assertAlmostEqual(product, k * b + covariance)
        self.assertAlmostEqual(positive, PHI.cdf(b / sd), delta=5e-4)
        self.assertIsNone(found["ratio"]["estimate"])
        self.assertIn("such a ratio has no mean", fit["message"])

    def test_over_classes_and_in_each(self):
        model = {"family": "custom", "parameters": ["k", "b"], "let": {"v": "exp(b) + k"}, "random": ["k"],
                 "classes": {"count": 2, "parameters": ["k", "b"]}, "log_likelihood": "log_dnorm(y, k + b*x, 1)",
                 "outcomes": [{"name": "y", "draw": "normal(k + b*x, 1)"}],
                 "derived": {"own": "v", "double": "2*own", "all": "mean(v)", "second": "mean(exp(`k|class=2`))"}}
        truth = {"k|class=1": 1, "k|class=2": -1, "b|class=1": 0, "b|class=2": 2, "sd(k|class=1)": 0.3,
                 "sd(k|class=2)": 0.6, "share(2)": 0.25}
        summary = self.run_study(study(model | PANEL, truth, menus=4, replications=1))
        for name, value in {"own|class=1": 2, "double|class=2": 2 * (math.exp(2) - 1), "second": math.exp(-1 + 0.18),
                            "all": 0.75 * 2 + 0.25 * (math.exp(2) - 1)}.items():
            self.assertAlmostEqual(summary["m", name]["truth"], value)
            self.assertAlmostEqual(summary["m", name]["mean"], value, delta=4 * summary["m", name]["ase"])

    def test_of_any_alternatives_column(self):
        alternatives = [{"name": "car", "utility": "b*x"}, {"name": "bus", "utility": "k"}]
        model = {"family": "logit", "parameters": ["k", "b"], "data": {"situation": "id", "alternative": "option"},
                 "outcomes": [{"name": "y", "type": "nominal", "alternatives": alternatives}],
                 "derived": {"level": "mean(b*`x[bus]`)"}}
        config = study(model, {"k": 0, "b": 2}, covariates=[X | {"by": "alternative"}], replications=1)
        level = fmean(self.sample(config)["x"][1::2])
        self.assertAlmostEqual(self.run_study(config)["m", "level"]["truth"], 2 * level)


class Designs(Studies):
    def test_a_subpopulation_keeps_the_clusters_that_it_lacks(self):
        draw = random.Random(2)
        table = [(psu, psu % 3, draw.uniform(1, 3), draw.gauss(psu % 5, 1), int(psu > 8 and k > 0))
                 for psu in range(14) for k in range(4)]
        self.write_data(dict(zip(("psu", "stratum", "w", "y", "member"), zip(*table))))
        used = [row for row in table if row[4]]
        total = sum(row[2] for row in used)
        mean = sum(row[2] * row[3] for row in used) / total
        scores = [sum(w * (y - mean) / total for own, _, w, y, _ in used if own == psu) for psu in range(14)]
        variance = sum(len(own) ** 2 / (len(own) - 1) * pstdev(own) ** 2 for own in (scores[h::3] for h in range(3)))
        model = probit("k", ("y", "continuous", "k"),
                       data={"sampling_weight": "w", "stratum": "stratum", "person": "psu", "where": "member"})
        self.assertAlmostEqual(self.fitted(model)["parameters"]["k"]["se"], math.sqrt(variance), 6)

    def test_a_panels_frequency_is_so_many_people(self):
        model = LINE | PANEL | {"random": ["k"]}
        data = self.sample(study(model, {"k": 0, "b": 1, "sd(k)": 1, "sd(y)": 1}, observations=40, menus=3))
        data["w"] = [1 + person % 4 for person in data["person"]]
        self.write_data(data)
        copies = [(row, copy) for row, weight in enumerate(data["w"]) for copy in range(int(weight))]
        self.write_data({name: [data[name][row] for row, _ in copies] for name in "xy"}
                        | {"person": [data["person"][row] + 100 * copy for row, copy in copies]}, "copies.csv")
        weighted = self.fitted(model | {"data": {"person": "person", "weight": "w"}}, se="cluster", interval="t")
        repeated = self.fitted(model, "copies.csv", se="cluster", interval="t")
        self.assertAlmostEqual(weighted["statistics"]["bic"], repeated["statistics"]["bic"], 4)
        for name, one in repeated["parameters"].items():
            self.assertAlmostEqual(weighted["parameters"][name]["se"], one["se"], 5)
            self.assertEqual(weighted["parameters"][name]["df"], one["df"])

    def test_a_programs_own_p_value_is_kept(self):
        reply = """print('{"parameters": [{"name": "b", "estimate": 9, "se": 1}], "tests": {"t": 0.5}}')"""
        self.run_study(study(BINARY, {"k": 0, "b": 1}, [{"name": "m", "command": [sys.executable, "-c", reply]}],
                             [{"name": name, "null": "b == 0"} for name in "tu"], replications=1))
        fit = self.output("fits.csv")[0]
        self.assertEqual(float(fit["p(t)"]), 0.5)
        self.assertLess(float(fit["p(u)"]), 1e-10)
