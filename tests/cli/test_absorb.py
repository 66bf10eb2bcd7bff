"""`absorb`, against a dummy for each group, and the split-panel jackknife."""
import math
import shutil
import statistics

from support.harness import rows
from support.panel_data import PANEL, PanelCase, by_name, ragged


def outcomes(rng, own, x):
    latent = own + x + rng.gauss(0, 1)
    utilities = [0, own + x, -own]
    return {"y": 100 + latent, "d": int(latent > 0), "o": (latent > -0.7) + (latent > 0.7),
            "n": sum(rng.random() < 0.1 / (1 + math.exp(-own - x / 2)) for _ in range(30)),
            "c": "uvw"[max(range(3), key=lambda k: utilities[k] + rng.gauss(0, 1.5))],
            "w": rng.randint(1, 3), "v": x + own + rng.gauss(0, 1)}


def system(name, kind, absorb="id", **keys):
    return {"family": "probit", "data": PANEL,
            "outcomes": [{"name": name, "type": kind, "on": ["x", "z"], "absorb": absorb}], **keys}


def with_dummies(model):
    return {**model, "outcomes": [
        {**{key: value for key, value in one.items() if key != "absorb"}, "on": one["on"] + [one["absorb"]]}
        if "absorb" in one else one for one in model["outcomes"]]}


def informative(table, says_nothing):
    people = {row["id"] for row in table}
    kept = {id for id in people if not says_nothing([row for row in table if row["id"] == id])}
    return [row for row in table if row["id"] in kept], len(people - kept)


class Absorb(PanelCase):
    def setUp(self):
        super().setUp()
        self.rows = ragged(40, outcomes, periods=7)

    def test_every_type_of_outcome_is_fitted_as_with_dummies(self):
        for name, kind, ends in [("y", "continuous", []), ("d", "binary", [0, 1]), ("o", "ordinal", [0, 2]),
                                 ("n", "count", [0])]:
            kept, lost = informative(self.rows, lambda own: any(all(r[name] == end for r in own) for end in ends))
            model = system(name, kind, **({"fixed": {"dispersion(n)": 5}} if kind == "count" else {}))
            for se in ("hessian", "sandwich", "cluster"):
                fit = self.fitted(model, self.rows, se=se)
                known = self.fitted(with_dummies(model), kept, se=se)
                self.assert_same(fit, known, [f"{name}:x", f"{name}:z", "sd(y)"])
            self.assertAlmostEqual(fit["log_likelihood"], known["log_likelihood"], 6)
            self.assertAlmostEqual(fit["statistics"]["aic"], known["statistics"]["aic"], 5)
            self.assertEqual(fit["statistics"]["groups_left_out"], lost)
            self.assertEqual(fit["observations"], len(kept))
            self.assertEqual(lost > 0, kind != "continuous")
            self.assertNotIn(f"{name}:const", by_name(fit))

    def test_weights_other_groups_and_a_second_outcome(self):
        for row in self.rows:
            row["year"] = f"y{row['t']}"
        two = {"family": "probit", "outcomes": [{"name": "y", "type": "continuous", "on": ["x"], "absorb": "year"},
                                                {"name": "d", "type": "binary", "on": ["z"], "absorb": "year"}]}
        for row in self.rows:
            row["d"] = int(row["v"] + row["z"] > 0)
        for model in (system("y", "continuous", data={"weight": "w"}), system("d", "binary", "year"), two):
            self.assert_same(self.fitted(model, self.rows), self.fitted(with_dummies(model), self.rows))

    def test_least_squares(self):
        two_stages = system("y", "continuous")
        two_stages["outcomes"] = [{"name": "v", "type": "continuous", "on": ["x"], "absorb": "id"},
                                  {"name": "y", "type": "continuous", "on": ["v", "z"], "absorb": "id"}]
        clustered = system("y", "continuous", data={"cluster": "id"})
        for model, method in [(system("y", "continuous", data={"weight": "w"}), {}), (clustered, {}),
                              (system("y", "continuous"), {"se": "sandwich"}), (two_stages, {"estimator": "2sls"}),
                              (clustered, {"se": "hc2", "df": "satterthwaite"})]:
            method = {"estimator": "ols", **method}
            fit, known = self.fitted(model, self.rows, **method), self.fitted(with_dummies(model), self.rows, **method)
            self.assert_same(fit, known, places=8)
            self.assertAlmostEqual(by_name(fit)["y:z"]["df"], by_name(known)["y:z"]["df"], 6)
        self.assertIn("holds whole groups",
                      self.refusal(system("y", "continuous"), self.rows, estimator="ols", se="hc3"))

    def test_a_choice_has_a_constant_for_each_alternative(self):
        """Where a person never takes an alternative, the limit is a choice among the others."""
        model = {"family": "logit", "parameters": ["b", "e"], "outcomes": [
            {"name": "c", "type": "nominal", "absorb": "id", "alternatives": [
                {"name": "u", "utility": 0}, {"name": "v", "utility": "b*x"}, {"name": "w", "utility": "e*z"}]}]}
        kept, lost = informative(self.rows, lambda own: len({row["c"] for row in own}) == 1)
        dummies = {name: [] for name in "uvw"}
        for id in sorted({row["id"] for row in kept}):
            taken = sorted({row["c"] for row in kept if row["id"] == id})
            for name in taken[1:]:
                dummies[name].append(id)
            for row in kept:
                if row["id"] == id:
                    row.update({f"has_{name}": int(name in taken) for name in "uvw"})
        stated = {"family": "logit", "parameters": ["b", "e"] + [a + id for a in dummies for id in dummies[a]],
                  "outcomes": [{"name": "c", "type": "nominal", "alternatives": [
                      {"name": one["name"], "available": "has_" + one["name"], "utility": "+".join(
                          [str(one["utility"])] + [f"{one['name']}{id}*(id == '{id}')" for id in dummies[one["name"]]])}
                      for one in model["outcomes"][0]["alternatives"]]}]}
        known = self.fitted(stated, kept)
        fit = self.fitted(model, [{name: row[name] for name in ("id", "c", "x", "z")} for row in self.rows])
        self.assert_same(fit, known)
        self.assertAlmostEqual(fit["log_likelihood"], known["log_likelihood"], 5)
        self.assertEqual(fit["statistics"]["groups_left_out"], lost)

    def test_a_custom_poisson_model_gives_the_conditional_likelihoods_estimate(self):
        for scale in (1, 100000):
            table = [{**row, "n": row["n"] * scale} for row in self.rows]
            kept, lost = informative(table, lambda own: all(row["n"] == 0 for row in own))
            model = {"family": "custom", "parameters": ["a", "b"], "absorb": {"a": "id"},
                     "log_likelihood": "log_dpois(n, exp(a + b*x))", "predict": {"mean": "exp(a + b*x)"}}
            fit = self.fitted(model, table, "--out", "fit")
            self.assertEqual((fit["status"], fit["statistics"]["groups_left_out"]), ("converged", lost))
            b = by_name(fit)["b"]["estimate"]
            score = 0
            for row, mean in zip(kept, self.predicted(kept)):
                own = [other for other in kept if other["id"] == row["id"]]
                expected = sum(o["n"] for o in own) * math.exp(b * row["x"]) / sum(math.exp(b * o["x"]) for o in own)
                self.assertAlmostEqual(float(mean["mean"]) / expected, 1, 6)
                score += (row["n"] - expected) * row["x"]
            self.assertAlmostEqual(score * by_name(fit)["b"]["se"], 0, 3)

    def test_a_prediction_uses_the_saved_constants(self):
        model = system("y", "continuous")
        self.fitted(with_dummies(model), self.rows, "--out", "fit")
        known = self.predicted(self.rows[:20])
        for estimator in ("ml", "ols"):
            self.fitted(model, self.rows, "--out", "fit", estimator=estimator)
            found = self.predicted(self.rows[:20] + [{**self.rows[0], "id": "new"}])
            self.assertEqual(found[-1]["mean(y)"], "NA")
            for one, other in zip(found, known):
                self.assertAlmostEqual(float(one["mean(y)"]), float(other["mean(y)"]), 4)

    def test_resamples(self):
        model = system("y", "continuous")
        clustered = by_name(self.fitted(model, self.rows, estimator="ols", se="cluster"))["y:x"]["se"]
        for estimator in ("ml", "ols"):
            for kind in ("pairs", "wild", "parametric", "jackknife"):
                fit = self.fitted(model, self.rows, estimator=estimator, resample={"type": kind})
                self.assertEqual(fit["statistics"]["failed_resamples"], 0)
                self.assertAlmostEqual(by_name(fit)["y:x"]["se"] / clustered, 1, delta=0.25, msg=(estimator, kind))

    def test_the_units_and_the_origin_of_the_data_do_not_matter(self):
        usual = by_name(self.fitted(system("y", "continuous"), self.rows))["y:x"]
        for size, shift in [(1e9, 0), (1e-9, 0), (1, 1e4)]:
            table = [{**row, "y": size * row["y"] + shift * int(row["id"][1:]), "x": row["x"] + shift}
                     for row in self.rows]
            fit = self.fitted(system("y", "continuous"), table)
            self.assertAlmostEqual((by_name(fit)["y:x"]["estimate"] / size - usual["estimate"]) / usual["se"], 0, 3)
            self.assertAlmostEqual(by_name(fit)["y:x"]["se"] / size / usual["se"], 1, 3)

    def test_terms_that_a_start_hides_are_fitted(self):
        table = [{**row, "s": int(row["z"] + row["v"] / 2 > -0.5)} for row in self.rows]
        selection = {"family": "probit", "outcomes": [
            {"name": "s", "type": "binary", "on": ["z", "x"]},
            {"name": "y", "type": "continuous", "on": ["x"], "absorb": "id", "observed_if": "s"}]}
        self.assert_same(self.fitted(selection, table), self.fitted(with_dummies(selection), table))
        curve = {"family": "probit", "parameters": ["a", "b"],
                 "outcomes": [{"name": "y", "type": "continuous", "mean": "a*exp(b*x)", "absorb": "id"}]}
        table = [{**row, "y": row["y"] - row["x"] + 2 * math.exp(0.5 * row["x"])} for row in self.rows]
        self.assert_recovers(self.fitted(curve, table), {"a": 2, "b": 0.5}, 0.4)

    def test_a_start_that_separates_some_groups_leaves_out_no_more(self):
        self.assert_same(self.fitted(system("d", "binary", start={"d:x": 6}), self.rows),
                         self.fitted(system("d", "binary"), self.rows))

    def test_check_finds_the_bias_of_a_logit_and_none_in_a_poisson_model(self):
        for density, draw, words in [("log_dpois(y, exp(m))", "poisson(exp(m))", "Agrees with the DGP"),
                                     ("log_dbinom(y, 1, logistic(m))", "bernoulli(logistic(m))", "are biased")]:
            done = self.covlab("check", self.write({
                "model": {"family": "custom", "parameters": ["b"], "absorb": {"a": "person"}, "let": {"m": "a + b*x"},
                          "log_likelihood": density, "outcomes": [{"name": "y", "draw": draw}]},
                "study": {"replications": 1, "observations": 500, "periods": 4, "truth": {"b": 1},
                          "covariates": [{"name": "x", "distribution": "normal"}]}}))
            self.assertIn(words, done.stdout + done.stderr)
            self.assertIn("1 free parameter: b", done.stdout)

    def test_separation_within_the_groups_is_no_maximum(self):
        table = [{**row, "d": int(row["x"] > int(row["id"][1:]) / 20 - 1)} for row in self.rows]
        self.assertEqual(self.fitted(system("d", "binary"), table, status=1)["status"], "not_converged")

    def test_absorbed_constants_are_no_instruments_and_predict_no_holdout(self):
        model = {"family": "probit", "outcomes": [{"name": "v", "type": "continuous", "on": ["x"], "absorb": "id"},
                                                  {"name": "y", "type": "continuous", "on": ["v"]}]}
        self.assertIn("cannot be instruments of 'y'", self.refusal(model, self.rows, estimator="2sls"))
        self.assertEqual(self.fitted(model, self.rows, estimator="ols")["status"], "converged")
        self.summary({"model": DYNAMIC, "study": {
            "replications": 2, "observations": 20, "periods": 4, "truth": {"g": 0.5, "sd(y)": 1},
            "holdout": {"scores": {"error": "(y - `mean(y)`)^2", "size": "g^2"}}}})
        for fit in rows(self.here / "run/fits.csv"):
            self.assertIn("constants of their own", " ".join(fit.values()))
            self.assertGreater(float(fit["score(size)"]), 0)

    def test_what_is_refused_or_doubted(self):
        for row in self.rows:
            row["z"] = row["number"] = int(row["id"][1:])
        self.assertIn("d:z cannot be identified, since what it multiplies does not vary within a value of 'id'",
                      self.refusal(system("d", "binary"), self.rows))
        self.assertIn("y:z cannot be identified", self.refusal(system("y", "continuous"), self.rows, estimator="ols"))
        self.assertIn("absorbs one column", self.refusal(system("y", "continuous", ["id", "t"]), self.rows))
        for keys, words in [({"random": ["d:x"]}, "no random coefficients"),
                            ({"fixed": {"d:const": 1}}, "nothing else can name it"),
                            ({"effects": [{"name": "e", "of": "d", "by": "x"}]}, "an effect depends on")]:
            self.assertIn(words, self.refusal(system("d", "binary", **keys), self.rows))
        self.assertIn("in 40 groups of id whose constant would be infinite",
                      self.refusal(system("d", "binary"), [{**row, "d": row["z"] % 2} for row in self.rows]))
        self.assertIn("'idd' is not a column", self.refusal(system("d", "binary", "idd"), self.rows))
        slope = {"family": "probit", "data": {"person": "number"},
                 "outcomes": [{"name": "d", "type": "binary", "on": ["x", "number"]}]}
        self.assertIn('one slope on the id \'number\'; for a constant for each, write "absorb": "number"',
                      self.fitted(slope, self.rows)["message"])


def nickell(g, periods):
    """The limit of the within estimator's bias, for so many rows in the regression (Nickell 1981, equation 17)."""
    part = 1 - (1 - g ** periods) / (periods * (1 - g))
    return -(1 + g) / (periods - 1) * part / (1 - 2 * g / ((1 - g) * (periods - 1)) * part)


DYNAMIC = {"family": "probit", "parameters": ["g"], "data": PANEL,
           "outcomes": [{"name": "y", "type": "continuous", "mean": "g*lag(y)", "absorb": "id"}]}
SPLIT = {"type": "jackknife", "over": "periods"}


class IncidentalParameters(PanelCase):
    def test_the_within_estimators_bias_is_nickells(self):
        summary = self.summary({
            "model": DYNAMIC, "methods": [{"name": "within", "estimator": "ols"}, {"name": "ml"}],
            "study": {"replications": 20, "observations": 2000, "burn_in": 40, "redraw_covariates": True,
                      "covariates": [{"name": "y:const", "distribution": "normal", "by": "person"}],
                      "truth": {"sd(y)": 1}, "vary": {"periods": [4, 9], "g": [0.2, 0.7]}}})
        biases = [row for row in summary if row["parameter"] == "g"]
        self.assertEqual(len(biases), 8)
        designs = {row["design"]: row for row in rows(self.here / "run/designs.csv")}
        for row in (designs[one["design"]] | one for one in biases):
            self.assertLess(float(row["bias_mcse"]), 0.006)
            self.assertAlmostEqual(float(row["bias"]), nickell(float(row["g"]), int(row["periods"]) - 1),
                                   delta=3.5 * float(row["bias_mcse"]))

    def test_the_constants_follow_a_correction_of_bias(self):
        table = ragged(60, outcomes, gaps=0)
        for method in ({"resample": SPLIT}, {"estimator": "ols", "resample": SPLIT},
                       {"resample": {"type": "parametric", "count": 20, "bias_correction": True}}):
            self.fitted(DYNAMIC, table, "--out", "fit", **method)
            residuals = [row["y"] - float(one["mean(y)"]) for row, one in zip(table, self.predicted(table))
                         if row["id"] == "p7" and row["t"] > 2001]
            self.assertEqual(len(residuals), 5)
            self.assertAlmostEqual(sum(residuals), 0, 6)
            shutil.rmtree(self.here / "fit")

    def test_the_split_panel_jackknife_is_that_of_its_halves(self):
        for periods, splits in [(7, [4]), (6, [3, 4])]:
            table = ragged(60, outcomes, periods=periods, gaps=0)

            def estimate(where, **method):
                model = {**DYNAMIC, "data": {**PANEL, "where": where}}
                return by_name(self.fitted(model, table, estimator="ols", **method))["g"]
            halves = statistics.mean(
                (estimate(f"t <= {2000 + last}")["estimate"] * (last - 1)
                 + estimate(f"t > {2000 + last}")["estimate"] * (periods - last)) / (periods - 1) for last in splits)
            whole, corrected = estimate("1"), estimate("1", resample=SPLIT)
            self.assertAlmostEqual(corrected["estimate"], 2 * whole["estimate"] - halves, 10)
            self.assertEqual(corrected["se"], whole["se"])
        short = self.fitted(DYNAMIC, ragged(60, outcomes, periods=3, gaps=0), status=1, resample=SPLIT)
        self.assertIn("no split-panel correction", short["message"])
        years = {**DYNAMIC, "parameters": [], "outcomes": [{"name": "y", "type": "continuous", "on": ["year"]}]}
        lacking = self.fitted(years, [{**row, "year": f"y{row['t']}"} for row in table], status=1, resample=SPLIT)
        self.assertIn("y:year=y2006 cannot be estimated", lacking["message"])
        self.assertIn("needs each row's period",
                      self.refusal(system("y", "continuous", data={}), table, resample=SPLIT))
