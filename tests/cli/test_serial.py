"""`"serial": "ar1"`: draws against their known correlations, and fits against the truth and closed forms."""
import math
import statistics

from support.panel_data import PANEL, PanelCase, by_name, ragged

X = {"name": "x", "distribution": "normal"}


def serial(kind, **keys):
    return {"family": "probit", "parameters": ["k", "b"], "data": PANEL,
            "outcomes": [{"name": "y", "type": kind, "mean": "k + b*x", "serial": "ar1"}], **keys}


def log_density(value, mean, sd):
    return math.log(statistics.NormalDist(mean, sd).pdf(value))


CHOICE = {"family": "probit", "parameters": ["a", "b"], "data": PANEL, "outcomes": [
    {"name": "y", "type": "nominal", "serial": "ar1", "alternatives": [
        {"name": name, "utility": ("a + " if name == "v" else "") + f"b*x_{name}"} for name in "uvw"]}]}


class Serial(PanelCase):
    def sample(self, model, truth, people, periods, covariates=(X,)):
        return self.drawn({"model": model, "study": {"observations": people, "periods": periods, "truth": truth,
                                                     "covariates": list(covariates)}})

    def test_a_continuous_outcome_has_the_likelihood_of_prais_and_winsten(self):
        table = ragged(30, lambda rng, own, x: {"y": own + x + rng.gauss(0, 1)}, gaps=0.3)
        fit = self.fitted(serial("continuous"), table)
        k, b, sd, rho = (by_name(fit)[name]["estimate"] for name in ("k", "b", "sd(y)", "rho(y)"))
        total, last = 0, {}
        for row in sorted(table, key=lambda row: row["t"]):
            period, error = last.get(row["id"], (-math.inf, 0))
            decay = rho ** (row["t"] - period)
            last[row["id"]] = row["t"], row["y"] - k - b * row["x"]
            total += log_density(last[row["id"]][1], decay * error, sd * math.sqrt(1 - decay ** 2))
        self.assertAlmostEqual(fit["log_likelihood"], total, 8)

    def test_max_lag_keeps_the_near_pairs_and_any_row_without_one(self):
        table = ragged(30, lambda rng, own, x: {"y": own + x + rng.gauss(0, 1)}, gaps=0.4)
        for max_lag in (1, 2):
            fit = self.fitted(serial("continuous"), table, estimator="pairwise", max_lag=max_lag)
            k, b, sd, rho = (by_name(fit)[name]["estimate"] for name in ("k", "b", "sd(y)", "rho(y)"))
            total = 0
            for row in table:
                near = [one for one in table if one["id"] == row["id"] and 0 < abs(one["t"] - row["t"]) <= max_lag]
                error = row["y"] - k - b * row["x"]
                total += 0 if near else log_density(error, 0, sd)
                for later in (one for one in near if one["t"] > row["t"]):
                    decay = rho ** (later["t"] - row["t"])
                    total += log_density(error, 0, sd) + log_density(
                        later["y"] - k - b * later["x"], decay * error, sd * math.sqrt(1 - decay ** 2))
            self.assertAlmostEqual(fit["log_likelihood"], total, 8)

    def test_drawn_errors_are_stationary_and_keep_their_correlation(self):
        model = {"family": "probit", "data": PANEL, "outcomes": [
            {"name": "y", "type": "continuous", "mean": 0, "serial": "ar1"},
            {"name": "z", "type": "continuous", "mean": 0}]}
        truth = {"sd(y)": 2, "sd(z)": 1, "corr(y,z)": 0.5, "rho(y)": -0.7}
        table = self.sample(model, truth, 6000, 3)
        y, z = ([[row[name] for row in table[t::3]] for t in range(3)] for name in "yz")
        for one, other, known in [(y[0], y[1], -0.7), (y[0], y[2], 0.49), (y[2], z[2], 0.5), (y[1], z[0], -0.35),
                                  (y[0], z[1], 0), (z[0], z[1], 0)]:
            self.assertAlmostEqual(statistics.correlation(one, other), known, delta=0.04)
        for column in y:
            self.assertAlmostEqual(statistics.stdev(column), 2, delta=0.06)
        self.assert_recovers(self.fitted(model, table), truth, 0.02)
        self.write({"model": model, "study": {"replications": 1, "observations": 5, "periods": 2,
                                              "truth": {**truth, "corr(y,z)": 0.8}}})
        self.assertIn("no AR(1) process has those correlations", self.refused("simulate", "study.json"))

    def test_each_type_is_recovered_by_both_likelihoods(self):
        common = {"k": 0.3, "b": 0.7, "rho(y)": 0.6}
        for model, truth in [
                (serial("binary", random=["b"]), {"sd(b)": 0.6}),
                (serial("ordinal", fixed={"k": 0.3}), {"cut(y,1)": -0.2, "cut(y,2)": 0.9}),
                (serial("count"), {"dispersion(y)": 2})]:
            table = self.sample(model, common | truth, 600, [3, 4])
            del table[5::7]
            free = {name: value for name, value in (common | truth).items() if name not in model.get("fixed", ())}
            for method in ({}, {"estimator": "pairwise"}, {"estimator": "pairwise", "max_lag": 1}):
                self.assert_recovers(self.fitted(model, table, **method), free, 0.3)

    def test_a_choice_has_one_rho(self):
        truth = {"a": 0.3, "b": 0.8, "sd(y.w)": 1.2, "corr(y.v,y.w)": 0.4, "rho(y)": 0.6}
        table = self.sample(CHOICE, truth, 700, [2, 3], [{**X, "by": "alternative"}])
        for estimator in ("ml", "pairwise"):
            self.assert_recovers(self.fitted(CHOICE, table, estimator=estimator), truth, 0.15)

    def test_points_over_a_random_coefficient_agree_with_the_exact_integral(self):
        model = serial("binary", random=["b"])
        table = self.sample(model, {"k": 0.3, "b": 0.7, "rho(y)": 0.6, "sd(b)": 0.6}, 200, 3)
        exact = self.fitted(model, table, "--out", "fit")
        self.assertNotIn("mixing", exact["notes"])
        self.assert_same(self.fitted(model, table, mixing="quadrature", draws=25), exact, places=3)
        k, b, sd = (by_name(exact)[name]["estimate"] for name in ("k", "b", "sd(b)"))
        self.assertAlmostEqual(float(self.predicted([{"x": 2}])[0]["P(y=1)"]),
                               statistics.NormalDist().cdf((k + 2 * b) / math.hypot(1, 2 * sd)), 7)

    def test_periods_that_are_never_adjacent_give_the_same_process(self):
        table = self.sample(serial("binary"), {"k": 0.3, "b": 0.7, "rho(y)": 0.5}, 300, 3)
        usual = by_name(self.fitted(serial("binary"), table))["rho(y)"]["estimate"]
        for gap in (2, 10, 365):
            fit = self.fitted(serial("binary"), [{**row, "t": gap * row["t"]} for row in table])
            self.assertEqual(fit["status"], "converged")
            self.assertAlmostEqual(by_name(fit)["rho(y)"]["estimate"] ** gap, usual, 4)

    def test_what_is_refused_or_doubted(self):
        table = self.sample(serial("binary"), {"k": 0.3, "b": 0.7, "rho(y)": 0.5}, 4, 70)
        self.assertIn('70 dimensions, and the limit is 64. Use "pairwise"', self.refusal(serial("binary"), table))
        self.assertIn("person and period", self.refusal(serial("binary", data={"person": "id"}), table))
        self.assertIn("only the family probit", self.refusal({**CHOICE, "family": "logit"}, table))
        self.assertIn("only to the estimator pairwise", self.refusal(serial("binary"), table, max_lag=1))
        lagged = serial("binary")
        lagged["outcomes"][0]["mean"] = "k + b*lag(y)"
        self.write({"model": lagged, "methods": [{"name": "m", "estimator": "pairwise", "max_lag": 2}]})
        self.assertIn("takes lag(y) to be exogenous", self.fit("study.json", "data.csv")["message"])
