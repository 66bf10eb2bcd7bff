"""The author's own measures: quantiles, methods that vary, a focus, and scores on a hold-out sample."""
import math
from statistics import NormalDist, median, quantiles

from support.studies import X, Studies, probit, study

LINE = probit("k b", ("y", "continuous", "k + b*x"), derived={"ratio": "k/b"})
OF_LINE = {"k": 1, "b": 0.1, "sd(y)": 1}
BINARY = probit("k b", ("y", "binary", "k + b*x"))


class Quantiles(Studies):
    def test_of_an_estimator_without_moments(self):
        tables = [{"name": "t", "parameters": ["ratio"], "measures": ["quantile(0.1)", "iqr"], "digits": 9}]
        row = self.run_study(study(LINE, OF_LINE, replications=101, tables=tables))["m", "ratio"]
        found = [float(one["estimate"]) for one in self.output("estimates.csv") if one["parameter"] == "ratio"]
        low, middle, high = quantiles(found, method="inclusive")
        for name, value in ("median", middle), ("iqr", high - low), ("median_abs_error",
                                                                     median(abs(x - 10) for x in found)):
            self.assertAlmostEqual(row[name], value)
        self.assertAlmostEqual(float(self.output("tables/t.csv")[0]["10% quantile"]), sorted(found)[10], 8)

    def test_one_out_of_range_is_refused(self):
        config = study(LINE, OF_LINE, tables=[{"name": "t", "measures": ["quantile(90)"]}])
        self.assertIn("quantile(0.9)", self.refused("check", self.write(config)))


class VariedMethods(Studies):
    METHODS = [{"name": "plain"},
               {"name": "boot", "se": "bootstrap", "vary": {"resamples": [5, 9], "model.fixed.k": [1, 2]}}]

    def test_share_the_data_and_stand_in_tables(self):
        tables = [{"name": "t", "methods": ["boot"], "parameters": ["b"], "columns": ["resamples"],
                   "measures": ["mean"],
                   "digits": 9}]
        tests = [{"name": "t", "null": "b == 0", "methods": ["boot"]}]
        config = study(LINE, OF_LINE, self.METHODS, tests, replications=3, tables=tables, reference="boot")
        summary = self.run_study(config)
        names = [f"boot, resamples = {count}, model.fixed.k = {k}" for count in (5, 9) for k in (1, 2)]
        self.assertEqual([row["method"] for row in self.output("methods.csv")], ["plain", *names])
        self.assertEqual({row["method"] for row in self.output("tests.csv")}, set(names))
        self.assertEqual([float(row["resamples"] or 0) for row in self.output("fits.csv")[:5]], [0, 5, 5, 9, 9])
        self.assertEqual(summary["plain", "b"]["mean"],
                         self.run_study(study(LINE, OF_LINE, replications=3), out="alone")["m", "b"]["mean"])
        table = self.output("tables/t.csv")
        self.assertEqual([row["Method"] for row in table], ["boot, model.fixed.k = 1", "boot, model.fixed.k = 2"])
        self.assertEqual(table[0]["resamples = 5"], table[0]["resamples = 9"])
        self.run_study(config, "--redo", "boot")
        self.assertIn("12 of 12 fits", self.said)

    def test_faults_are_named(self):
        for vary, words in ({"resamples": []}, "one value or more"), ({"resampls": [5]}, "resample"), ([5],
                                                                                                       "object"), (
                {"resamples": [5, 5]}, "two methods are named"), ({"name": ["a"]}, "cannot vary"):
            methods = [{"name": "m", "se": "bootstrap", "vary": vary}]
            self.assertIn(words, self.refused("check", self.write(study(LINE, OF_LINE, methods))))

    def test_a_constant_in_their_place_gets_a_warning(self):
        config = study(LINE, OF_LINE, [{"name": "m", "se": "bootstrap", "resamples": "B"}], vary={"B": [5, 9]})
        self.assertIn('give the method a "vary"',
                      self.covlab("check", self.write(config | {"constants": {"B": 5}})).stderr)


class Focus(Studies):
    def test_leads_everywhere(self):
        self.run_study(study(LINE, OF_LINE, focus="ratio"))
        self.assertNotIn("sd(y)", self.printed)
        self.assertRegex(self.printed, r"ratio +m +10\.0")
        page = (self.here / "out/report.html").read_text().split("<main>")[1]
        self.assertLess(page.index("ratio"), page.index("sd(y)"))
        self.run_study(study(LINE, OF_LINE, focus="ratio", vary={"k": [1, 2, 3, 4, 5]}), out="many")
        self.assertIn("Bias and coverage of ratio", self.printed)

    def test_a_slip_is_refused(self):
        self.assertIn("'ratio'", self.refused("check", self.write(study(LINE, OF_LINE, focus=["ratoi"]))))


class Holdout(Studies):
    def scores(self, config):
        self.run_study(config)
        return {(row["method"], row["statistic"][6:-1]): float(row["mean"]) for row in self.output("statistics.csv")
                if row["statistic"].startswith("score(")}

    def test_scores_have_their_values_in_the_population(self):
        scores = {"log": "log(`P(y)`)", "likelihood": "log_likelihood", "Brier": "(y - `P(y=1)`)^2",
                  "hit": "(`P(y=1)` > 0.5) == y", "by_hand": "(y - Phi(k + b*x))^2", "own": "p"}
        custom = {"family": "custom", "let": {"p": "Phi(k + b*x)"}, "log_likelihood": "log(if(y, p, 1 - p))",
                  "outcomes": [{"name": "y"}], "predict": {"P(y=0)": "1 - p", "P(y=1)": "p"}}
        config = study(BINARY, {"k": 0, "b": 1}, [{"name": "m"}, {"name": "custom", "model": custom}],
                       observations=3000, redraw_covariates=True, holdout={"observations": 5000, "scores": scores})
        found = self.scores(config)
        # With b = 1 the true probabilities are uniform.
        for name, value in {"log": -0.5, "likelihood": -0.5, "Brier": 1 / 6, "by_hand": 1 / 6, "hit": 0.75}.items():
            self.assertAlmostEqual(found["m", name], value, delta=0.005)
            self.assertAlmostEqual(found["custom", name], found["m", name], 5)
        self.assertAlmostEqual(found["custom", "own"], 0.5, delta=0.01)
        self.assertIn("m, in 20 fits: there is no score 'own'", self.said)
        self.assertIn("Mean scores on the hold-out sample", self.printed)
        self.assertIn("score(hit)", {row["quantity"] for row in self.output("differences.csv")})

    def test_its_rows_are_new_and_change_no_fit(self):
        config = study(LINE, OF_LINE, [{"name": "m", "estimator": "ols"}], observations=8, replications=2000,
                       redraw_covariates=True)
        before = self.run_study(config, out="before")
        config["study"]["holdout"] = {"scores": {"error": "(y - `mean(y)`)^2"}}
        # (1 + 1/n)(n - 2)/(n - 3), for one normal regressor. In the sample it would be 0.75.
        self.assertAlmostEqual(self.scores(config)["m", "error"], 1.35, delta=0.08)
        self.assertEqual(self.run_study(config), before)

    def test_in_long_data(self):
        alternatives = [{"name": name, "utility": "b*x"} for name in "pq"]
        model = {"family": "logit", "parameters": ["b"], "data": {"situation": "id", "alternative": "option"},
                 "outcomes": [{"name": "y", "type": "nominal", "alternatives": alternatives}]}
        scores = {"log": "log(`P(y)`)", "likelihood": "log_likelihood", "hit": "(`x[p]` > `x[q]`) == (y == 'p')"}
        found = self.scores(study(model, {"b": 1}, covariates=[X | {"by": "alternative"}], redraw_covariates=True,
                                  holdout={"scores": scores}))
        self.assertAlmostEqual(found["m", "log"], found["m", "likelihood"])
        gaps = [NormalDist(0, math.sqrt(2)).inv_cdf(0.5 + (k + 0.5) / 2000) for k in range(1000)]
        self.assertAlmostEqual(found["m", "hit"], sum(1 / (1 + math.exp(-gap)) for gap in gaps) / 1000, delta=0.02)

    def test_a_slip_is_refused_before_the_run(self):
        config = study(BINARY, {"k": 0, "b": 1}, holdout={"scores": {"s": "`P(y=2)`"}})
        self.assertRegex(self.refused("check", self.write(config)), r"holdout.scores.s.*P\(y=2\)")
