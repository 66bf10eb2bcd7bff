"""Binary, ordered, ranked and hybrid logits, and the named distributions, beside direct computations."""
import collections
import itertools
import json
import math
import random
from statistics import NormalDist

from support.panel_data import PanelCase, by_name
from support.trips import situations, trips

NORMAL = NormalDist()
GRID = [(z / 5, NORMAL.pdf(z / 5) / 5) for z in range(-30, 31)]


def logistic(x):
    return 1 / (1 + math.exp(-x))


def estimates(fit):
    return {name: one["estimate"] for name, one in by_name(fit).items()}


def choice(kind="nominal", on=("cost", "time"), person="id", **keys):
    data = {"situation": "trip", "alternative": "alt", **({"person": person} if person else {})}
    return {"family": "logit", "data": data, "outcomes": [{"name": "mode", "type": kind, "on": list(on)}], **keys}


def people(table):
    found = collections.defaultdict(list)
    for own in situations(table):
        found[own[0]["id"]].append(own)
    return found.values()


def chosen_share(own, utility):
    return sum(math.exp(utility(row)) * row["mode"] for row in own) / sum(math.exp(utility(row)) for row in own)


class Direct(PanelCase):
    def assert_maximum(self, fit, height, names, places=6):
        """The value, a slope of 0, and each curvature that the fit's covariance implies."""
        self.assertEqual(fit["status"], "converged", fit["message"])
        at = estimates(fit)
        self.assertAlmostEqual(fit["log_likelihood"], height(at), places)
        position = {name: k for k, name in enumerate(at)}
        for name in names:
            column = {other: fit["covariance"][position[name] * len(at) + k] for other, k in position.items()}
            step = 0.05 / by_name(fit)[name]["se"]
            up, down = (height({other: at[other] + sign * step * (column[other] or 0) for other in at}) - height(at)
                        for sign in (1, -1))
            self.assertAlmostEqual((up - down) / 0.1, 0, delta=0.02, msg=name)
            self.assertAlmostEqual((up + down) / 0.05 ** 2, -1, delta=0.02, msg=name)


class Logistic(Direct):
    def test_a_binary_logit_of_a_two_by_two_table_has_the_odds_ratio(self):
        table = [{"y": y, "x": x, "n": n} for y, x, n in ((0, 0, 30), (1, 0, 10), (0, 1, 15), (1, 1, 25))]
        fit = by_name(self.fitted({"family": "logit", "data": {"weight": "n"}, "outcomes": [
            {"name": "y", "type": "binary", "on": "x"}],
            "effects": [{"name": "gap", "of": "y", "by": "x", "from": 0, "to": 1}]}, table, "--out", "fit"))
        self.assertAlmostEqual(fit["y:x"]["estimate"], math.log(5), 4)
        self.assertAlmostEqual(fit["y:x"]["se"] ** 2, 1 / 30 + 1 / 10 + 1 / 15 + 1 / 25, 4)
        self.assertAlmostEqual(fit["gap"]["estimate"], 25 / 40 - 10 / 40, 5)
        self.assertAlmostEqual(float(self.predicted(table)[0]["P(y=1)"]), 0.25, 5)

    def test_an_ordered_logit_recovers_its_truth_and_has_the_direct_likelihood(self):
        model = {"family": "logit", "outcomes": [{"name": "y", "type": "ordinal", "on": "x"}]}
        truth = {"y:x": 1.5, "cut(y,1)": -1, "cut(y,2)": 0.5, "cut(y,3)": 2}
        table = self.drawn({"model": model, "study": {"observations": 3000, "truth": truth,
                                                      "covariates": [{"name": "x", "distribution": "normal"}]}})
        fit = self.fitted(model, table)
        self.assert_recovers(fit, truth, 0.07)

        def height(b):
            cuts = [-500, b["cut(y,1)"], b["cut(y,2)"], b["cut(y,3)"], 500]
            return sum(math.log(logistic(cuts[int(row["y"])] - b["y:x"] * row["x"])
                                - logistic(cuts[int(row["y"]) - 1] - b["y:x"] * row["x"])) for row in table)
        self.assert_maximum(fit, height, truth)

    def test_a_hybrid_choice_model(self):
        model = {"family": "logit", "parameters": ["g", "k", "l0", "l1", "l2", "m"],
                 "latent": [{"name": "z", "mean": "g*age"}], "outcomes": [
                     {"name": "i1", "type": "continuous", "mean": "m + l1*z"},
                     {"name": "mode", "type": "nominal", "alternatives": [
                         {"name": "a", "utility": 0}, {"name": "b", "utility": "k + l0*z"}]},
                     {"name": "i2", "type": "binary", "mean": "l2*z"}]}
        truth = {"g": 0.8, "k": 0.3, "l0": -1, "l1": 1, "l2": 1.2, "m": 2, "sd(i1)": 0.8}
        table = self.drawn({"model": model, "study": {"observations": 500, "truth": truth,
                                                      "covariates": [{"name": "age", "distribution": "normal"}]}})
        fit = self.fitted(model, table, mixing_tolerance=1e-5)
        self.assert_recovers(fit, truth, 0.3)

        def given(b, row, z):
            return (NormalDist(b["m"] + b["l1"] * z, b["sd(i1)"]).pdf(row["i1"])
                    * logistic((b["k"] + b["l0"] * z) * (1 if row["mode"] == "b" else -1))
                    * logistic(b["l2"] * z * (2 * row["i2"] - 1)))
        self.assert_maximum(fit, lambda b: sum(
            math.log(sum(w * given(b, row, b["g"] * row["age"] + z) for z, w in GRID)) for row in table),
            ["l0", "sd(i1)"], places=3)

    def test_nests_with_a_random_coefficient(self):
        table = trips(300)
        fit = self.fitted(choice(nests=[{"name": "n", "alternatives": ["bus", "rail"]}], random="time"), table,
                          mixing_tolerance=1e-5)

        def share(b, own, z):
            v = {row["alt"]: b["mode:cost"] * row["cost"] + (b["mode:time"] + b["sd(mode:time)"] * z) * row["time"]
                 for row in own}
            inside = {name: math.exp(value / b["lambda(n)"]) for name, value in v.items() if name != "car"}
            nest = sum(inside.values()) ** b["lambda(n)"]
            name = next(row["alt"] for row in own if row["mode"])
            odds = math.exp(v["car"]) if name == "car" else nest * inside[name] / sum(inside.values())
            return odds / (nest + math.exp(v["car"]))
        self.assert_maximum(fit, lambda b: sum(
            math.log(sum(w * math.prod(share(b, own, z) for own in menus) for z, w in GRID))
            for menus in people(table)), ["lambda(n)"], places=3)

    def test_other_outcomes_are_refused(self):
        self.assertIn("a logit takes no count outcome", self.refusal(
            {"family": "logit", "outcomes": [{"name": "y", "type": "count", "on": []}]}, [{"y": 1}]))


class Ranks(Direct):
    def test_partial_rankings_have_the_direct_likelihood(self):
        rng = random.Random(1)
        table = []
        for trip in range(80):
            own = [{"trip": trip, "alt": name, "cost": rng.gauss(0, 1), "time": rng.gauss(0, 1)} for name in "abcd"]
            own.sort(key=lambda row: row["cost"] + math.log(rng.expovariate(1)))
            table += [{**row, "mode": k + 1 if k <= trip % 4 else ""} for k, row in enumerate(own)]
        rng.shuffle(table)

        def height(b):
            total = 0
            for own in situations(table):
                own = sorted(own, key=lambda row: row["mode"] or 9)
                odds = [math.exp(b["mode:cost"] * row["cost"] + b["mode:time"] * row["time"]) for row in own]
                total += sum(math.log(odds[k] / sum(odds[k:])) for k, row in enumerate(own) if row["mode"])
            return total
        model = choice("ranked", person=None)
        self.assert_maximum(self.fitted(model, table), height, ["mode:cost"])
        self.assertIn("is also at data.csv, line", self.refusal(model, [{**row, "mode": 1} for row in table]))

    def test_rankings_are_drawn_from_one_set_of_utilities(self):
        model = choice("ranked", on=[], person=None, random={"mode:alt=b": "normal"})
        model["outcomes"][0].update(each="const", alternatives=["a", "b", "c"])
        table = self.drawn({"model": model, "study": {"observations": 6000, "truth": {
            "mode:alt=b": 0.5, "mode:alt=c": -0.5, "sd(mode:alt=b)": 2}}})
        counts = collections.Counter("".join(row["alt"] for row in sorted(own, key=lambda row: row["mode"]))
                                     for own in situations(table))
        for order in itertools.permutations("abc"):
            def chance(z):
                x, y, last = ({"a": 1, "b": math.exp(0.5 + 2 * z), "c": math.exp(-0.5)}[name] for name in order)
                return x / (x + y + last) * y / (y + last)
            self.assertAlmostEqual(counts["".join(order)] / 6000, sum(w * chance(z) for z, w in GRID), delta=0.018)
        self.assert_recovers(self.fitted(model, table), {"mode:alt=b": 0.5, "sd(mode:alt=b)": 2}, 0.2)


def triangular(u):
    return math.sqrt(2 * u) - 1 if u < 0.5 else 1 - math.sqrt(2 - 2 * u)


class Distributions(Direct):
    SHAPES = {"negative_lognormal": lambda m, s, z: -math.exp(m + s * z),
              "lognormal": lambda m, s, z: math.exp(m + s * z),
              "negative_censored": lambda m, s, z: min(m + s * z, 0),
              "censored": lambda m, s, z: max(m + s * z, 0),
              "uniform": lambda m, s, z: m + s * (2 * NORMAL.cdf(z) - 1),
              "triangular": lambda m, s, z: m + s * triangular(NORMAL.cdf(z))}

    def test_each_has_the_direct_likelihood_and_moments(self):
        for name, shape in self.SHAPES.items():
            sign = -1 if name in ("lognormal", "censored") else 1
            table = [{**row, "time": sign * row["time"]} for row in trips(250)]
            fit = self.fitted(choice(random={"time": name}), table)
            self.assertEqual(fit["status"], "converged", fit["message"])
            b = estimates(fit)
            self.assertFalse([key for key in b if ".z" in key])
            m, s = b["mode:time"], b.get("mode:time.spread") or b["sd(mode:time)"]
            self.assertGreater(s, 0.1)
            values = [shape(m, s, NORMAL.inv_cdf((k + 0.5) / 200)) for k in range(200)]
            self.assertAlmostEqual(fit["log_likelihood"], sum(math.log(sum(math.prod(
                chosen_share(own, lambda row: b["mode:cost"] * row["cost"] + value * row["time"]) for own in menus)
                for value in values) / 200) for menus in people(table)), delta=0.03, msg=name)
            mean, square = (sum(shape(m, s, z / 500) ** power * NORMAL.pdf(z / 500) / 500 for z in range(-5000, 5000))
                            for power in (1, 2))
            for key, value in (("mean", mean), ("median", shape(m, s, 0)), ("sd", math.sqrt(square - mean ** 2))):
                self.assertAlmostEqual(b["mode:time." + key], value, 5, name)

    def test_a_shape_applies_to_any_outcome_and_is_what_is_drawn(self):
        model = {"family": "probit", "random": {"x": "uniform"}, "fixed": {"y:const": 0},
                 "outcomes": [{"name": "y", "type": "continuous", "on": "x"}]}
        table = self.drawn({"model": model, "study": {
            "observations": 4000, "covariates": [{"name": "x", "expression": "1"}],
            "truth": {"y:x": 3, "y:x.spread": 2, "sd(y)": 1e-6}}})
        for k, value in enumerate(sorted(row["y"] for row in table)):
            self.assertAlmostEqual(value, 1 + k / 1000, delta=0.12)

    def test_an_average_is_over_the_persons_own_coefficient(self):
        derived = {"square": "mean(mode:time^2)", "ratio": "mean(mode:cost/mode:time)"}
        b = estimates(self.fitted(choice(random={"time": "uniform"}, derived=derived), trips(400)))
        self.assertAlmostEqual(b["square"], b["mode:time"] ** 2 + b["mode:time.spread"] ** 2 / 3, 3)
        self.assertGreater(b["mode:time.spread"], abs(b["mode:time"]))
        self.assertIsNone(b["ratio"])

    def test_a_spread_is_never_negative_and_its_null_is_on_the_boundary(self):
        table = trips(300)
        self.assertIn("within its bounds", self.refusal(
            choice(random={"time": "uniform"}, start={"mode:time.spread": -0.5}), table))
        self.fitted(choice(), table, "--out", "plain")
        self.fitted(choice(random={"time": "uniform"}), table, "--out", "mixed")
        self.assertTrue(json.loads(self.covlab("lrtest", "plain", "mixed", "--json").stdout)["on_boundary"])
        self.assertIn("one marginal utility",
                      self.refused("scenario", "mixed", "data.csv", "--set", "cost = 2", "--money=-time"))

    def test_a_uniform_scale_of_willingness_to_pay_has_the_direct_likelihood(self):
        table = [{**row, "cost": row["time"], "time": row["cost"]} for row in trips(300)]
        fit = self.fitted(choice(wtp="cost", random={"cost": "uniform"}), table)
        b = estimates(fit)
        scales = [b["mode:cost"] + b["mode:cost.spread"] * (k - 99.5) / 100 for k in range(200)]
        self.assertAlmostEqual(fit["log_likelihood"], sum(math.log(sum(math.prod(
            chosen_share(own, lambda row: scale * (row["cost"] - b["mode:time"] * row["time"])) for own in menus)
            for scale in scales) / 200) for menus in people(table)), delta=0.01)
        self.assertGreater(fit["log_likelihood"], self.fitted(choice(wtp="cost"), table)["log_likelihood"] - 1e-6)

    def test_independence_hides_its_zeros_and_an_undeclared_ml_fits_it(self):
        table = trips(300)
        blocks = self.fitted(choice(random=["cost", "time"], blocks=[]), table)
        self.write({"model": choice(random=["cost", "time"], independent=True, family="mixed_logit")}, "model.json")
        fit = self.fit("model.json", "data.csv", "--method", "ml", "--out", "fit")
        self.assertAlmostEqual(fit["log_likelihood"], blocks["log_likelihood"], 6)
        self.assertEqual(set(by_name(blocks)) - set(by_name(fit)),
                         {"cov(mode:cost,mode:time)", "corr(mode:cost,mode:time)"})
        self.assertAlmostEqual(sum(float(row["P(mode)"]) for row in self.predicted(table[:2])), 1, 9)

    def test_a_random_factor_has_a_coefficient_for_each_level(self):
        model = choice(on=["cost", "alt"], random="alt", independent=True)
        self.assertEqual([name for name in by_name(self.fitted(model, trips(300))) if name.startswith("sd")],
                         ["sd(mode:alt=car)", "sd(mode:alt=rail)"])

    def test_willingness_to_pay_is_the_ratio(self):
        table = trips(300)
        ratio = by_name(self.fitted(choice(derived={"r": "-mode:time/mode:cost"}), table))["r"]
        direct = by_name(self.fitted(choice(wtp="cost"), table))["mode:time"]
        for key in ("estimate", "se"):
            self.assertAlmostEqual(direct[key], ratio[key], 4)
