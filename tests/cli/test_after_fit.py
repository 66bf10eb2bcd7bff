"""`derive`, `effects`, `scenario`, `loglik` and `table`, against direct computation."""
import csv
import io
import json
import math
import statistics

from support.panel_data import PanelCase, by_name
from support.trips import MODES, logit, probabilities, situations, trips, utilities

NORMAL = statistics.NormalDist()


class AfterFit(PanelCase):
    def setUp(self):
        super().setUp()
        self.rows = trips(300)
        self.saved = self.fitted(logit(), self.rows, "--out", "fit")
        self.b = {name: one["estimate"] for name, one in by_name(self.saved).items()}

    def found(self, *words):
        done = self.covlab(*words, "--format", "csv")
        return {row.pop("parameter"): {key: float(text.lstrip("'") or "nan") for key, text in row.items()}
                for row in csv.DictReader(io.StringIO(done.stdout))}

    def covariance(self, a, b):
        names = list(self.b)
        return self.saved["covariance"][names.index(a) * len(names) + names.index(b)]

    def error_of(self, function):
        slopes = {name: (function({**self.b, name: value + 1e-6}) - function({**self.b, name: value - 1e-6})) / 2e-6
                  for name, value in self.b.items()}
        return math.sqrt(sum(slopes[a] * slopes[b] * self.covariance(a, b) for a in slopes for b in slopes))

    def test_a_ratio_by_each_method(self):
        ratio = self.b["b_time"] / self.b["b_cost"]
        delta = self.found("derive", "fit", "v = 60*b_time/b_cost")["v"]
        self.assertAlmostEqual(delta["estimate"], 60 * ratio, 10)
        self.assertAlmostEqual(delta["se"], self.error_of(lambda b: 60 * b["b_time"] / b["b_cost"]), 5)
        fieller = self.found("derive", "fit", "v = -(b_time/b_cost)*-1", "--interval", "fieller", "--level", "0.9")["v"]
        for limit in (fieller["lower"], fieller["upper"]):
            gap = self.b["b_time"] - limit * self.b["b_cost"]
            self.assertAlmostEqual(abs(gap) / self.error_of(lambda b: b["b_time"] - limit * b["b_cost"]),
                                   NORMAL.inv_cdf(0.95), 5)
        # Where the denominator is far from 0, the draws' percentiles are Fieller's limits.
        drawn = self.found("derive", "fit", "v = b_time/b_cost", "--interval", "krinsky_robb", "--level", "0.9")["v"]
        for side in ("lower", "upper"):
            self.assertAlmostEqual(drawn[side], fieller[side], delta=0.03 * fieller["se"])
        self.assertLess(fieller["lower"], ratio)

    def test_what_has_no_interval_says_so(self):
        near = f"1/(b_cost - {self.b['b_cost'] + 0.01})"
        self.assertIn("has no limits", self.covlab("derive", "fit", near, "--interval", "fieller").stderr)
        self.assertEqual(self.found("derive", "fit", "v = " + near, "--interval", "fieller")["v"]["upper"], math.inf)
        self.assertIn("give no finite value", self.covlab(
            "derive", "fit", f"log(-{near})", "--interval", "krinsky_robb", "--draws", "500").stderr)
        for words, message in [(["b_cots"], "Did you mean 'b_cost'"), (["b_cost", "--draws", "50"], "apply only with"),
                               (["b_cost/2", "--interval", "fieller"], "is of a ratio")]:
            self.assertIn(message, self.refused("derive", "fit", *words))

    def test_the_matrix_of_elasticities_is_the_logits(self):
        def aggregate(b, of, by):
            top = bottom = 0
            for own in situations(self.rows):
                p = probabilities(b, own)
                cost = {row["alt"]: row["cost"] for row in own}
                bottom += p.get(of, 0)
                top += p.get(of, 0) * b["b_cost"] * cost.get(by, 0) * ((of == by) - p.get(by, 0))
            return top / bottom
        found = self.found("effects", "fit", "data.csv", "--by", "cost", "--elasticity", "aggregate")
        self.assertEqual(len(found), 9)
        for of in MODES:
            for by in MODES:
                one = found[f"mode == '{of}' by cost[{by}]"]
                self.assertAlmostEqual(one["estimate"], aggregate(self.b, of, by), 6)
                self.assertAlmostEqual(one["se"], self.error_of(lambda b: aggregate(b, of, by)), 5)
        self.assertRegex(self.covlab("effects", "fit", "data.csv", "--by", "cost,income").stdout,
                         r"cost\[car\] +cost\[bus\] +cost\[rail\] +income\n")

    def test_effects_of_a_saved_fit_are_those_that_its_model_could_have_asked_for(self):
        table = [{"x": row["cost"], "g": row["alt"], "y": row["mode"], "o": min(2, int(row["time"] + row["cost"] / 3))}
                 for row in self.rows]
        model = {"family": "probit", "outcomes": [{"name": "y", "type": "binary", "on": ["x", "g"]},
                                                  {"name": "o", "type": "ordinal", "on": ["x"]}]}
        known = by_name(self.fitted({**model, "effects": [
            {"name": "a", "of": "o == 1", "by": "x"}, {"name": "b", "of": "y", "by": "g", "from": "bus", "to": "car"}]},
            table, "--out", "system"))
        found = self.found("effects", "system", "data.csv", "--by", "x")
        found |= self.found("effects", "system", "data.csv", "--by", "g", "--from", "bus", "--to", "car", "--of", "y")
        self.assertEqual(len(found), 5)
        for name, twin in [("o == 1 by x", "a"), ("y by g", "b")]:
            self.assertAlmostEqual(found[name]["estimate"], known[twin]["estimate"], 7)
            self.assertAlmostEqual(found[name]["se"], known[twin]["se"], 6)
        changed = self.found("scenario", "system", "data.csv", "--set", "g = 'car'")
        same = self.found("scenario", "system", "data.csv", "--set", "g = 'bus'")
        self.assertAlmostEqual(changed["P(y=1)|scenario"]["estimate"] - same["P(y=1)|scenario"]["estimate"],
                               known["b"]["estimate"], 7)

    def test_a_scenarios_shares_and_surplus(self):
        dearer = [{**row, "cost": row["cost"] * (1.5 if row["alt"] == "car" else 1)} for row in self.rows]
        closed = [row for row in self.rows if row["alt"] != "bus"]

        def share(b, table):
            return statistics.mean(probabilities(b, own)["car"] for own in situations(table))

        def surplus(b, table):
            return statistics.mean(math.log(sum(map(math.exp, utilities(b, own).values())))
                                   for own in situations(table)) / -b["b_cost"]
        for table, words in [(dearer, ["--set", "cost = 1.5*cost", "--where", "alt == 'car'"]),
                             (closed, ["--drop", "alt == 'bus'"]), (dearer, [self.table(dearer, "new.csv")])]:
            found = self.found("scenario", "fit", "data.csv", *words, "--money=-b_cost")
            for name, function in [("P(mode=car)", share), ("surplus", surplus)]:
                self.assertAlmostEqual(found[name + "|scenario"]["estimate"], function(self.b, table), 9)
                error = self.error_of(lambda b: function(b, table) - function(b, self.rows))
                self.assertAlmostEqual(found[name + "|change"]["se"] / error, 1, 3)
        drawn = self.found("scenario", "fit", "data.csv", "new.csv", "--interval", "krinsky_robb")["logsum|change"]
        usual = found["logsum|change"]
        self.assertAlmostEqual(drawn["upper"], usual["upper"], delta=0.4 * usual["se"])

    def test_a_logsum_has_the_shares_for_its_slopes(self):
        """That holds in any random utility model (Williams 1977), so also with nests, mixing and weights."""
        nests = {"nests": [{"name": "public", "alternatives": ["bus", "rail"]}]}
        for k, model in enumerate([logit(**nests), logit(family="mixed_logit", random=["b_time"], person="id"),
                                   logit(weight="w")]):
            b = by_name(self.fitted(model, self.rows, "--out", f"fit{k}", estimator="ml"))["b_cost"]["estimate"]
            found = self.found("scenario", f"fit{k}", "data.csv", "--set", "cost = cost + 1e-4",
                               "--where", "alt == 'bus'")
            share = found["P(mode=bus)|base"]["estimate"]
            self.assertAlmostEqual(found["logsum|change"]["estimate"] / (b * 1e-4), share, 4)
            self.assertGreater(found["logsum|change"]["se"], 0)
        chosen = [row for row in self.rows if row["mode"]]
        self.assertAlmostEqual(share, statistics.fmean([row["alt"] == "bus" for row in chosen],
                                                       [row["w"] for row in chosen]), 6)
        self.assertIn("one marginal utility for everyone",
                      self.refused("scenario", "fit1", "data.csv", "--set", "cost = 1", "--money", "b_time"))

    def test_a_custom_models_scenario_and_effect(self):
        b = by_name(self.fitted({"family": "custom", "parameters": ["k", "b"], "let": {"m": "k + b*cost"},
                                 "log_likelihood": "-(time - m)^2/2"}, self.rows, "--out", "own"))["b"]
        for one in (self.found("scenario", "own", "data.csv", "--set", "cost = cost + 1", "--of", "m")["m|change"],
                    self.found("effects", "own", "data.csv", "--by", "cost", "--of", "m")["m by cost"]):
            self.assertAlmostEqual(one["estimate"], b["estimate"], 7)
            self.assertAlmostEqual(one["se"], b["se"], 7)

    def test_a_scenario_that_changes_nothing_is_refused_or_doubted(self):
        for words, message in [([], "changes nothing"), (["--set", "cots = 1"], "nearest is 'cost'"),
                               (["--set", "cost = 1", "--where", "alt == 'tram'"], "holds in no row"),
                               (["--set", "alt = 1"], "holds text"), (["--drop", "1"], "leaves no row")]:
            self.assertIn(message, self.refused("scenario", "fit", "data.csv", *words))
        self.assertIn("does not read 'w'", self.covlab("scenario", "fit", "data.csv", "--set", "w = 1").stderr)

    def loglik(self, folder, table):
        done = self.covlab("loglik", folder, self.table(table, "other.csv"), "--format", "csv")
        return float(next(csv.DictReader(io.StringIO(done.stdout)))["log_likelihood"])

    def test_the_log_likelihood_of_other_data(self):
        other = trips(50, seed=2)
        self.assertAlmostEqual(self.loglik("fit", other), sum(
            math.log(probabilities(self.b, own)[row["alt"]])
            for own in situations(other) for row in own if row["mode"]), 9)

    def test_other_data_may_lack_levels_and_may_not_add_any(self):
        table = [{"g": row["alt"], "y": "yes" if row["mode"] else "no", "o": min(2, int(row["time"]))}
                 for row in self.rows]
        whole = self.fitted({"family": "probit", "outcomes": [
            {"name": "y", "type": "binary", "on": ["g"]}, {"name": "o", "type": "ordinal", "on": ["g"]}]},
            table, "--out", "system")
        for key in ("g", "y", "o"):
            parts = [[row for row in table if row[key] == level] for level in {row[key] for row in table}]
            self.assertAlmostEqual(sum(self.loglik("system", part) for part in parts), whole["log_likelihood"], 6)
        self.assertIn("'tram' is not one of", self.refused("loglik", "system", self.table([{**table[0], "g": "tram"}])))

    def test_fits_side_by_side(self):
        self.fitted(logit(fixed={"b_income": 0, "k_bus": 1}), self.rows, "--out", "a&b")
        table = list(csv.reader(io.StringIO(self.covlab("table", "a&b/", "fit", "--format", "csv").stdout)))
        self.assertEqual(table[0], ["", "a&b", "fit"])
        row = [line[0] for line in table].index("b_cost")
        self.assertEqual(table[row][2], f"{self.b['b_cost']:.3f}")
        self.assertEqual(table[row + 1][2], f"({by_name(self.saved)['b_cost']['se']:.3f})")
        self.assertIn(["Observations", "300", "300"], table)
        latex = self.covlab("table", "a&b", "fit", "--format", "latex", "--stars", "--parameter", "b_cost").stdout
        self.assertIn(r"a\&b", latex)
        self.assertIn(f"$-${-self.b['b_cost']:.3f}$^{{***}}$", latex)
        self.assertNotIn("time", latex)
        self.assertIn("(fixed)", self.covlab("table", "a&b", "--format", "markdown").stdout)
        self.assertIn("no fit has 'b'", self.refused("table", "fit", "--parameter", "b"))
        self.assertIn("Give one for each", self.refused("table", "fit", "--names", "a,b"))

    def test_a_fit_saved_without_the_path_of_its_data_serves_too(self):
        path = self.here / "fit/fit.json"
        path.write_text(json.dumps({key: value for key, value in self.saved.items() if key != "data"}))
        self.assertAlmostEqual(self.loglik("fit", self.rows), self.saved["log_likelihood"], 9)
        self.assertIn("does not say where its data are",
                      self.refused("simulate", self.write({"study": {"from": "fit", "replications": 1}})))
