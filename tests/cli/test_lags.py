"""`period`, lag(), first() and person_mean(): in fits, predictions, resamples and draws."""
import statistics

from support.panel_data import PANEL, PanelCase, by_name, ragged


def linear(mean, parameters, **keys):
    return {"family": "probit", "parameters": parameters, "data": PANEL,
            "outcomes": [{"name": "y", "type": "continuous", "mean": mean}], **keys}


def continuous(rng, own, x):
    return {"y": own + x + rng.gauss(0, 1)}


def with_terms(table):
    """The same columns, made by hand."""
    cells = {(row["id"], row["t"]): row for row in table}
    for row in table:
        own = sorted((other for other in table if other["id"] == row["id"]), key=lambda other: other["t"])
        row["y1"] = cells.get((row["id"], row["t"] - 1), {}).get("y", "")
        row["x1"] = cells.get((row["id"], row["t"] - 1), {}).get("x", "")
        row["x2"] = cells.get((row["id"], row["t"] - 2), {}).get("x", "")
        row["y0"] = next(other["y"] for other in own if other["y"] != "")
        row["xx"] = statistics.mean(other["x"] ** 2 for other in own)
    return table


class Fits(PanelCase):
    def setUp(self):
        super().setUp()
        self.rows = ragged(80, continuous)
        for row in self.rows[::17]:
            row["y"] = ""
        with_terms(self.rows)

    def test_the_terms_are_the_columns_that_one_would_make(self):
        names = list("abcde")
        data = {**PANEL, "where": "t > 2003"}
        fit = self.fitted(linear("a + b*lag(y) + c*lag(x,2) + d*first(y) + e*person_mean(x^power)", names,
                                 data=data, constants={"power": 2}), self.rows)
        self.assert_same(fit, self.fitted(linear("a + b*y1 + c*x2 + d*y0 + e*xx", names, data=data), self.rows))
        self.assertRegex(fit["notes"]["left_out"], r"\d+ rows missing lag\(x, 2\); \d+ rows missing lag\(y\)")

    def test_a_lag_may_have_parameters_in_it_and_a_let(self):
        known = self.fitted(linear("k + b*x + r*(y1 - k - b*x1)", list("kbr")), self.rows)
        self.assert_same(self.fitted(linear("k + b*x + r*lag(y - k - b*x)", list("kbr")), self.rows), known)
        custom = {"family": "custom", "parameters": list("kbrs"), "bounds": {"s": [0, None]}, "data": PANEL,
                  "let": {"u": "y - k - b*x"}, "log_likelihood": "log_dnorm(u, r*lag(u), s)"}
        self.assert_same(self.fitted(custom, self.rows), known, "kbr")

    def test_on_takes_terms_and_an_effect_any_spelling_of_one(self):
        model = {"family": "probit", "data": PANEL, "effects": [{"name": "e", "of": "y", "by": "lag(x,2)"}],
                 "outcomes": [{"name": "y", "type": "continuous", "on": ["lag( x, 2 )"]}]}
        fit = by_name(self.fitted(model, self.rows, estimator="ols"))
        self.assertAlmostEqual(fit["e"]["estimate"], fit["y:lag(x, 2)"]["estimate"], 6)

    def test_the_mean_of_a_lagged_outcome_has_a_sampling_error(self):
        fit = by_name(self.fitted(linear("k + g*lag(y)", ["k", "g"], derived={"m": "mean(lag(y))"}), self.rows))
        self.assertGreater(fit["m"]["se"], 0.05)

    def test_the_order_of_the_rows_changes_nothing(self):
        for row in self.rows:
            row["d"] = int(row["x"] + row["z"] > 0)
        probit = {"family": "probit", "parameters": ["k", "g"], "random": ["k"], "data": PANEL,
                  "outcomes": [{"name": "d", "type": "binary", "mean": "k + g*lag(d)"}]}
        moments = {"family": "custom", "parameters": ["g"], "data": PANEL, "moments": [
            {"residual": "y - g*lag(y)", "differenced": True, "instruments": [{"lags": "y", "from": 2}]}]}
        for model, method in [(probit, {"mixing": "random", "draws": 20}), (moments, {}),
                              (linear("k + g*lag(y)", ["k", "g"]),
                               {"estimator": "ols", "resample": {"type": "pairs", "count": 20}})]:
            self.assertEqual(self.fitted(model, self.rows, **method)["parameters"],
                             self.fitted(model, self.rows[::-1], **method)["parameters"])

    def test_a_prediction_looks_back_in_the_new_data(self):
        fit = by_name(self.fitted(linear("k + g*lag(y)", ["k", "g"]), self.rows, "--out", "fit"))
        new = [{"id": "a", "t": 8, "y": ""}, {"id": "a", "t": 7, "y": 3}, {"id": "a", "t": 10, "y": 1}]
        means = [row["mean(y)"] for row in self.predicted(new)]
        self.assertAlmostEqual(float(means[0]), fit["k"]["estimate"] + 3 * fit["g"]["estimate"])
        self.assertEqual(means[1:], ["NA", "NA"])

    def test_resamples_keep_the_rows_that_the_lags_come_from(self):
        for resample in ({"type": "jackknife"}, {"type": "pairs", "count": 30}):
            fits = [self.fitted(linear(mean, ["k", "g"]), self.rows, estimator="ols", resample=resample)
                    for mean in ("k + g*lag(y)", "k + g*y1")]
            self.assert_same(*fits, places=9)
            self.assertEqual(fits[0]["statistics"]["failed_resamples"], 0)

    def test_resamples_of_outcomes_with_lags_have_the_right_spread(self):
        config = {"model": linear("k + g*lag(y)", ["k", "g"]),
                  "study": {"observations": 150, "periods": 5, "burn_in": 20, "truth": {"k": 1, "g": 0.7, "sd(y)": 1}}}
        table = self.drawn(config)
        plain = by_name(self.fitted(config["model"], table, estimator="ols"))["g"]
        for kind in ("parametric", "wild"):
            fit = self.fitted(config["model"], table, resample={"type": kind, "count": 200})
            one = by_name(fit)["g"]
            self.assertAlmostEqual(one["se"] / plain["se"], 1, delta=0.2)
            self.assertAlmostEqual((one["lower"] + one["upper"]) / 2, plain["estimate"], delta=plain["se"] / 2)

    def test_a_saved_column_has_lags_and_is_lagged(self):
        first = {"estimator": "ols", "save": {"e": "y - k - b*x", "e1": "lag(y - k - b*x)",
                                              "e2": "lag(y - `mean(y)`)"}}
        fits = [self.fitted(linear("k + b*x", ["k", "b"]), self.rows, stages=[first, {"estimator": "ols", "model": {
            "parameters": ["r"], "outcomes": [{"name": "e", "type": "continuous", "mean": mean}]}}])
            for mean in ("r*lag(e)", "r*e1", "r*e2")]
        self.assert_same(*fits[:2], places=6)
        self.assert_same(*fits[1:], places=6)

    def test_a_formula_names_the_coefficient_of_a_term(self):
        found = by_name(self.fitted({
            "family": "probit", "data": PANEL, "derived": {"long": "y:lag(abs(x),2)/(1 - y:lag(y))"},
            "outcomes": [{"name": "y", "type": "continuous", "on": ["lag(y)", "lag(abs(x), 2)"]}]}, self.rows))
        self.assertAlmostEqual(found["long"]["estimate"],
                               found["y:lag(abs(x), 2)"]["estimate"] / (1 - found["y:lag(y)"]["estimate"]))

    def test_a_column_of_the_file_may_have_such_a_name(self):
        table = [{**row, "lag(x,2)": row["z"]} for row in self.rows]
        for data in ({"person": "id"}, PANEL):
            self.assert_same(self.fitted(linear("c + b*`lag(x,2)`", ["b"], data=data, constants={"c": 1}), table),
                             self.fitted(linear("1 + b*z", ["b"]), table))

    def test_one_series_needs_no_person(self):
        series = [{"t": t, "y": row["x"]} for t, row in enumerate(self.rows[:50])]
        fit = by_name(self.fitted(linear("k + g*lag(y)", ["k", "g"], data={"period": "t"}), series[::-1]))
        line = statistics.linear_regression([row["y"] for row in series[:-1]], [row["y"] for row in series[1:]])
        self.assertAlmostEqual(fit["g"]["estimate"], line.slope, 6)

    def test_what_is_refused(self):
        model = linear("k + g*lag(y)", ["k", "g"])
        twice = self.rows + [self.rows[3]]
        who, when = twice[3]["id"], twice[3]["t"]
        words = f"line {len(twice) + 1}: id {who} has t = {when} twice, here and at data.csv, line 5"
        self.assertIn(words, self.refusal(model, twice))
        self.assertIn(words, self.refusal(linear("k + g*x", ["k", "g"]), twice))
        self.assertIn("lag(y) needs each row's period", self.refusal({**model, "data": {"person": "id"}}, self.rows))
        self.assertIn('name its "person"', self.refusal({**model, "data": {"period": "t"}}, self.rows))
        self.assertIn("line 2, column 't': the period '1.5' is not a whole number",
                      self.refusal(model, [{**self.rows[0], "t": 1.5}] + self.rows[1:]))
        self.assertIn("the period '2001Q1' is not a whole number",
                      self.refusal(model, [{**self.rows[0], "t": "2001Q1"}] + self.rows))
        for mean, words in [("k + g*lag(yy)", "'yy' is not a column"), ("k + g*lag(y, 0.5)", "a whole number"),
                            ("k + g*lag(y, -1)", "0 or more"), ("k + person_mean(g*x)", "'g' is a parameter"),
                            ("k + g*first(y, 1)", "first takes one argument")]:
            self.assertIn(words, self.refusal(linear(mean, ["k", "g"]), self.rows))


CHOICE = {"family": "logit", "parameters": ["b", "g", "h"], "outcomes": [
    {"name": "c", "type": "nominal", "utility": "b*p + g*lag(c) + h*lag(p)",
     "alternatives": [{"name": name} for name in "uvw"]}],
    "data": {**PANEL, "situation": ["id", "t"], "alternative": "alt"}}


class Draws(PanelCase):
    def test_a_lag_is_0_before_the_first_period_and_the_burn_in_is_thrown_away(self):
        config = {"model": {"family": "custom", "parameters": ["g"], "data": PANEL, "outcomes": [
            {"name": "y", "draw": "1 + g*lag(y) + lag(y, 2)"}, {"name": "f", "draw": "first(y) + lag(x)"}],
            "log_likelihood": "g"},
            "study": {"observations": 2, "periods": [3, 2], "truth": {"g": 2}, "covariates": [
                {"name": "x", "expression": "lag(x) + 1"}, {"name": "m", "expression": "person_mean(x)"},
                {"name": "x0", "expression": "first(x)", "by": "person"}, {"name": "i", "distribution": "index"}]}}
        columns = ("id", "t", "y", "f", "x", "m", "x0", "i")
        self.assertEqual([[row[name] for name in columns] for row in self.drawn(config)], [
            [1, 1, 1, 0, 1, 2, 1, 1], [1, 2, 3, 2, 2, 2, 1, 2], [1, 3, 8, 3, 3, 2, 1, 3],
            [2, 1, 1, 0, 1, 1.5, 1, 4], [2, 2, 3, 2, 2, 1.5, 1, 5]])
        config["study"]["burn_in"] = 2
        table = self.drawn(config)
        self.assertEqual(set(table[0]), set(columns))
        self.assertEqual([[row[name] for name in columns] for row in table], [
            [1, 1, 8, 2, 3, 4, 3, 1], [1, 2, 20, 11, 4, 4, 3, 2], [1, 3, 49, 12, 5, 4, 3, 3],
            [2, 1, 8, 2, 3, 3.5, 3, 4], [2, 2, 20, 11, 4, 3.5, 3, 5]])

    def test_heckmans_first_period_and_a_random_effect_are_recovered(self):
        model = {"family": "probit", "parameters": ["k", "b", "g"], "random": ["k"], "data": PANEL, "outcomes": [
            {"name": "y", "type": "binary", "mean": "k + b*x + if(t == 1, 0, g*lag(y))"}]}
        truth = {"k": -0.3, "b": 0.8, "g": 0.6, "sd(k)": 0.7}
        table = self.drawn({"model": model, "study": {"observations": 1500, "periods": 5, "truth": truth,
                                                      "covariates": [{"name": "x", "distribution": "normal"}]}})
        fit = self.fitted(model, table)
        self.assert_recovers(fit, truth, 0.07)
        self.assertEqual(fit["observations"], 7500)

    def test_a_lagged_choice_is_the_same_in_long_and_in_wide_data(self):
        truth = {"b": -1, "g": 0.8, "h": 0.3}
        study = {"observations": 500, "periods": 4, "burn_in": 2, "truth": truth,
                 "covariates": [{"name": "p", "distribution": "normal", "by": "alternative"}]}
        table = self.drawn({"model": CHOICE, "study": study})
        fit = self.fitted(CHOICE, table[::-1], "--out", "fit")
        self.assert_recovers(fit, truth, 0.09)
        self.assertEqual(sum(row["P(c=u)"] not in ("", "NA") for row in self.predicted(table)), 1500)
        wide = {**CHOICE, "data": PANEL, "outcomes": [{"name": "c", "type": "nominal", "alternatives": [
            {"name": a, "utility": f"b*p_{a} + g*(lag(c) == '{a}') + h*lag(p_{a})"} for a in "uvw"]}]}
        self.assert_same(self.fitted(wide, self.drawn({"model": wide, "study": study})), fit)
        later = self.fitted({**CHOICE, "data": {**CHOICE["data"], "where": "t > 2"}}, table)
        self.assertEqual(later["observations"], 1000)

    def test_what_cannot_be_drawn(self):
        study = {"replications": 1, "observations": 5, "periods": 3, "truth": {"g": 0.5, "sd(y)": 1}}
        custom = {"family": "custom", "parameters": ["g"], "data": PANEL, "let": {"e": "normal()"},
                  "outcomes": [{"name": "y", "draw": "e + g*lag(e)"}]}
        no_panel = {key: value for key, value in study.items() if key != "periods"}
        for model, own, words in [
                (linear("g*person_mean(y)", ["g"]), study, "person_mean(y) needs periods that are not yet drawn"),
                (custom, study, "a random draw has no other rows"),
                (linear("g*lag(y)", ["g"]), no_panel, "study.periods"),
                (linear("g*x", ["g"], data={}), {**no_panel, "covariates": [{"name": "x", "expression": "lag(x)"}]},
                 'lag(x) needs a panel. Give the study "periods"'),
                (linear("g", ["g"]), {**no_panel, "burn_in": 2}, "applies only with 'periods'")]:
            self.assertIn(words, self.refused("simulate", self.write({"model": model, "study": own})))
