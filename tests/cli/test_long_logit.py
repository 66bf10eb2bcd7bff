"""The conditional logit on long rows, beside the wide model and a direct computation."""
import math
import random

from support.panel_data import PanelCase, by_name
from support.trips import logit, situations, trips

ZONES = {"family": "logit", "data": {"situation": "trip", "alternative": "zone"},
         "outcomes": [{"name": "went", "type": "nominal", "on": ["km", "log(jobs)"]}]}


def destinations(count, zones, seed=1):
    """Each trip has between a half and all of the zones."""
    rng = random.Random(seed)
    table = []
    for trip in range(count):
        own = [{"trip": trip, "zone": f"z{zone}", "km": round(rng.uniform(0, 10), 2), "jobs": rng.randint(1, 50),
                "shops": rng.randint(1, 50)} for zone in rng.sample(range(zones), rng.randint(zones // 2, zones))]
        chosen, = rng.choices(own, [row["jobs"] * math.exp(-0.5 * row["km"]) for row in own])
        table += [{**row, "went": int(row is chosen)} for row in own]
    return table


def shares(own, utility):
    odds = [math.exp(utility(row)) for row in own]
    return [one / sum(odds) for one in odds]


def log_likelihood(table, utility):
    return sum(math.log(share) for own in situations(table)
               for row, share in zip(own, shares(own, utility)) if row["went"])


def as_wide(model):
    """A condition that always holds leaves the model the same, and has it widened."""
    return {**model, "outcomes": [{**model["outcomes"][0], "observed_if": "trip > -1"}]}


class LongLogit(PanelCase):
    def test_it_agrees_with_the_wide_model_on_awkward_data(self):
        table = [{**row, "open": int(row["mode"] or k % 7 > 0), "time": row["time"] + 1e6 * (row["alt"] == "bus")}
                 for k, row in enumerate(trips(300))]
        for k in (3, 50, 51, 400):
            table[k]["cost"] = ""
        for row in table:
            row["income"] = row["income"] if row["alt"] == "car" else ""
            row["mode"] = "" if row["trip"] == 120 else row["mode"]
        random.Random(1).shuffle(table)
        for data, method in (({"weight": "w"}, {}), ({"cluster": "id", "where": "trip != 130"}, {}),
                             ({"sampling_weight": "w"}, {}), ({}, {"resample": {"type": "jackknife"}}),
                             ({"person": "id"}, {"se": "bootstrap", "resamples": 20})):
            model = logit()
            model["data"].update(data)
            model["outcomes"][0]["alternatives"][2]["available"] = "open"
            fit, wide = self.fitted(model, table, **method), self.fitted(as_wide(model), table, **method)
            if "se" in method:
                self.assert_recovers(fit, {"b_cost": by_name(wide)["b_cost"]["estimate"]}, 0.3)
                continue
            self.assert_same(fit, wide)
            self.assertEqual(fit["notes"]["sample"], wide["notes"]["sample"])
            for name in ("rows_read", "rows_used", "constants_only_log_likelihood"):
                self.assertAlmostEqual(fit["statistics"][name], wide["statistics"][name], 5)

    def test_large_sets_have_the_direct_likelihood_errors_and_predictions(self):
        table = destinations(30, 1500)
        fit = self.fitted(ZONES, table, "--out", "fit")
        km, jobs = fit["parameters"]

        def utility(row):
            return km["estimate"] * row["km"] + jobs["estimate"] * math.log(row["jobs"])
        self.assertAlmostEqual(fit["log_likelihood"], log_likelihood(table, utility), 8)
        score, information = [0, 0], [[0, 0], [0, 0]]
        for own in situations(table):
            pairs = [(share, (row["km"], math.log(row["jobs"]))) for row, share in zip(own, shares(own, utility))]
            mean = [sum(share * x[i] for share, x in pairs) for i in (0, 1)]
            for i in (0, 1):
                score[i] += sum(x[i] for row, (_, x) in zip(own, pairs) if row["went"]) - mean[i]
                for j in (0, 1):
                    information[i][j] += sum(share * (x[i] - mean[i]) * (x[j] - mean[j]) for share, x in pairs)
        self.assertLess(max(map(abs, score)), 1e-2)
        self.assertAlmostEqual(km["se"] ** -2, information[0][0] - information[0][1] ** 2 / information[1][1], 4)
        self.assertLess(fit["evaluations"], fit["iterations"] + 4)
        own = situations(table)[0]
        for row, share in zip(self.predicted(own), shares(own, utility)):
            self.assertAlmostEqual(float(row["P(went)"]), share, 12)

    def test_a_nonlinear_size_term_on_large_sets(self):
        table = destinations(60, 300)
        model = {**ZONES, "parameters": ["a"],
                 "outcomes": [{"name": "went", "type": "nominal", "on": "km", "utility": "log(jobs + a*a*shops + 1)"}],
                 "start": {"a": 0.5}}
        fit = self.fitted(model, table)
        a, km = (one["estimate"] for one in fit["parameters"])
        heights = [log_likelihood(table, lambda row: km * row["km"] + math.log(row["jobs"] + b * b * row["shops"] + 1))
                   for b in (a, a - 0.05, a + 0.05)]
        self.assertAlmostEqual(fit["log_likelihood"], heights[0], 8)
        self.assertEqual(max(heights), heights[0])

    def test_sampled_alternatives_are_consistent_only_through_the_correction(self):
        model = {**ZONES, "outcomes": [{**ZONES["outcomes"][0], "alternatives": 300}]}
        found = self.summary({"model": model, "methods": [
            {"name": "all"}, {"name": "uniform", "sample_alternatives": 10},
            {"name": "near", "sample_alternatives": 10, "sample_by": "exp(-0.4*km)"}],
            "study": {"observations": 150, "replications": 30, "truth": {"went:km": -0.5, "went:log(jobs)": 1},
                      "covariates": [{"name": name, "distribution": "uniform", "min": 0.1, "max": 10,
                                      "by": "alternative"} for name in ("km", "jobs")]}})
        km = {row["method"]: row for row in found if row["parameter"] == "went:km"}
        for row in km.values():
            self.assertLess(abs(float(row["bias"])), 0.035)
        self.assertEqual(sorted(km, key=lambda name: float(km[name]["ase"])), ["all", "near", "uniform"])

    def test_a_sample_of_all_is_the_whole_and_another_is_not_comparable(self):
        table = destinations(40, 12)
        self.assert_same(self.fitted(ZONES, table, sample_alternatives=11), self.fitted(ZONES, table, "--out", "all"))
        self.fitted({**ZONES, "fixed": {"went:km": 0}}, table, "--out", "some", sample_alternatives=3)
        self.refused("lrtest", "some", "all")
        self.assertIn("only to a conditional logit",
                      self.refusal({**ZONES, "random": "km"}, table, sample_alternatives=3))
        self.assertIn("the weight is 0 at data.csv, line",
                      self.refusal(ZONES, table, sample_alternatives=3, sample_by="1 - went"))

    def test_what_the_data_cannot_show_is_named(self):
        table = destinations(20, 300)

        def on(*terms):
            return {**ZONES, "outcomes": [{**ZONES["outcomes"][0], "on": list(terms)}]}
        self.assertIn("the same in all alternatives", self.refusal(on("km", "trip"), table))
        self.assertIn("collinear", self.refusal(on("km", "jobs", "km + jobs"), table))
        self.assertIn("never occurs", self.refusal(on("zone"), destinations(8, 6)))
        self.assertIn("this model takes 256", self.refusal({**ZONES, "random": "km"}, table))
        fit = self.fitted(on("km", "sign"), [{**row, "sign": row["went"] * (row["trip"] < 3)} for row in table],
                          status=1)
        self.assertIn("perfect prediction of went", fit["message"])
