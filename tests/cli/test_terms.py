"""The terms of `on` and `each`, beside the same columns made by hand."""
import json
import math
import random
import re
import shlex

from support.harness import ROOT, rows
from support.panel_data import PanelCase, by_name
from support.trips import logit, situations, trips

LONG = {"situation": "trip", "alternative": "alt"}


def regression(*terms, **keys):
    return {"family": "probit", "outcomes": [{"name": "y", "type": "continuous", "on": list(terms)}], **keys}


def choice(data=LONG, model=None, **keys):
    return {"family": "logit", "data": data, "outcomes": [{"name": "mode", "type": "nominal", **keys}], **(model or {})}


def renamed(fit, names):
    return {"parameters": [{**one, "name": names.get(one["name"], one["name"])} for one in fit["parameters"]]}


def sample(count=120):
    rng = random.Random(1)
    return [{"y": rng.gauss(0, 1), "x": rng.uniform(1, 3), "z": rng.gauss(0, 1), "g": rng.choice(["a", "b", "it's"]),
             "h": rng.choice("uv"), "year": rng.choice([9, 10, 11])} for _ in range(count)]


class Terms(PanelCase):
    def assert_as_columns(self, terms, columns, **keys):
        table = sample()
        by_hand = [{"y": row["y"], **{f"c{k}": float(make(row)) for k, make in enumerate(columns.values())}}
                   for row in table]
        fit = self.fitted(regression(*terms, **keys), table)
        self.assertEqual(list(by_name(fit)), ["y:const", *("y:" + name for name in columns), "sd(y)"])
        self.assert_same(fit, renamed(self.fitted(regression(*list(by_hand[0])[1:]), by_hand),
                                      {f"y:c{k}": "y:" + name for k, name in enumerate(columns)}))

    def test_formulas_are_named_as_written(self):
        self.assert_as_columns(["log(x)", "x * z", "z > 0", "z + x*x", "z^2:x"], {
            "log(x)": lambda r: math.log(r["x"]), "x * z": lambda r: r["x"] * r["z"], "z > 0": lambda r: r["z"] > 0,
            "z + x*x": lambda r: r["z"] + r["x"] ** 2, "z^2:x": lambda r: r["z"] ** 2 * r["x"]})

    def test_a_factor_drops_its_base_only_beside_its_margin(self):
        self.assert_as_columns(["x", "x*h", "h:z"], {
            "x": lambda r: r["x"], "x*h=v": lambda r: r["x"] * (r["h"] == "v"),
            "h=u:z": lambda r: r["z"] * (r["h"] == "u"), "h=v:z": lambda r: r["z"] * (r["h"] == "v")})
        self.assert_as_columns(["g", "h", "g*h"], {
            "g=b": lambda r: r["g"] == "b", "g=it's": lambda r: r["g"] == "it's", "h=v": lambda r: r["h"] == "v",
            "g=b*h=v": lambda r: (r["g"], r["h"]) == ("b", "v"),
            "g=it's*h=v": lambda r: (r["g"], r["h"]) == ("it's", "v")})

    def test_numbers_as_levels_and_a_chosen_base(self):
        self.assert_as_columns(["factor(year)", "h"], {
            "factor(year)=10": lambda r: r["year"] == 10, "factor(year)=11": lambda r: r["year"] == 11,
            "h=u": lambda r: r["h"] == "u"}, levels={"h": ["v", "u"]})
        self.assertIn("'it's' is not one of a, b", self.refusal(regression("g", levels={"g": ["a", "b"]}), sample()))

    def test_a_column_wins_over_the_formula_that_its_name_spells(self):
        table = [{"y": row["y"], "x": row["x"], "z": 1, "x-z": row["z"], "y-1": row["year"]} for row in sample()]
        plain = self.fitted(regression("z", "year"), sample())
        fit = self.fitted(regression("x-z", "y-1"), table, "--out", "fit")
        self.assert_same(fit, renamed(plain, {"y:z": "y:x-z", "y:year": "y:y-1"}))
        self.assertEqual(len(self.predicted(table)), len(table))

    def test_an_effect_goes_through_every_term_of_its_column(self):
        fit = by_name(self.fitted(regression("log(x)", "x*z", effects=[{"name": "e", "of": "y", "by": "x"}],
                                             derived={"twice": "2*y:log(x)"}), sample()))
        slopes = [fit["y:log(x)"]["estimate"] / row["x"] + fit["y:x*z"]["estimate"] * row["z"] for row in sample()]
        self.assertAlmostEqual(fit["e"]["estimate"], sum(slopes) / len(slopes), 6)
        self.assertEqual(fit["twice"]["estimate"], 2 * fit["y:log(x)"]["estimate"])

    def test_a_level_with_an_apostrophe_has_an_effect(self):
        effect = {"name": "e", "of": "y", "by": "g", "from": "a", "to": "it's"}
        fit = self.fitted(regression("g", effects=[effect]), sample())
        self.assertAlmostEqual(by_name(fit)["e"]["estimate"], by_name(fit)["y:g=it's"]["estimate"], 9)

    def test_a_studys_truth_has_the_stated_base(self):
        table = self.drawn({"model": regression("g", levels={"g": ["low", "high"]}), "study": {
            "observations": 20, "covariates": [{"name": "g", "distribution": "categorical", "levels": ["high", "low"]}],
            "truth": {"y:const": 1, "y:g=high": 2, "sd(y)": 1e-9}}})
        self.assertEqual({(row["g"], round(row["y"], 5)) for row in table}, {("low", 1), ("high", 3)})

    def test_faults_are_named(self):
        for term, words in {"log(w)": "'w' is not a column", "lag(x,-1)": "Nor is it a column", "x**2": "write ^",
                            "factor(x > 2)": "the name of a column", "log(z)": "no finite value at data.csv, line",
                            "log(g)": "'g'", "x+z:x": "can be read in two ways"}.items():
            self.assertIn(words, self.refusal(regression(term), sample()))


class ChoiceTerms(PanelCase):
    NAMES = {"k_bus": "mode:alt=bus", "k_rail": "mode:alt=rail", "b_cost": "mode:cost", "b_time": "mode:time",
             "b_income": "mode:income*(alt == 'car')"}
    ON = ["cost", "time", "income*(alt == 'car')"]

    def test_terms_give_the_stated_utilities_in_every_family(self):
        table = trips(300)
        for keys in ({}, {"family": "probit"}, {"nests": [{"name": "n", "alternatives": ["bus", "rail"]}]}):
            fit = self.fitted(choice(model=keys, on=self.ON, each="const", alternatives=["car", "bus", "rail"]), table)
            self.assert_same(fit, renamed(self.fitted(logit(**keys), table), self.NAMES), places=3)

    def test_alternatives_and_levels_come_from_the_selected_rows(self):
        table = [{**row, "kind": "road" if row["alt"] != "rail" else "track"} for row in trips(300)]
        table += [{**table[0], "alt": "air", "kind": "sky", "mode": 0}]
        fit = self.fitted(choice({**LONG, "where": "alt != 'air'"}, on=["time*alt", "kind"], each="income"), table)
        self.assertEqual(list(by_name(fit)), ["mode:income*alt=car", "mode:income*alt=rail", "mode:time*alt=bus",
                                              "mode:time*alt=car", "mode:time*alt=rail", "mode:kind=track"])
        self.assertEqual(fit["status"], "converged")

    def test_unlabelled_alternatives_need_no_column(self):
        table = trips(200)
        bare = [{key: value for key, value in row.items() if key != "alt"} for row in table]
        for model in ({}, {"random": ["time"]}):
            fit = self.fitted(choice({"situation": "trip", "person": "id"}, model, on=["cost", "time"]), bare)
            self.assert_same(fit, self.fitted(choice({**LONG, "person": "id"}, model, on=["cost", "time"]), table))

    def test_a_multinomial_logit_of_constants_has_the_shares(self):
        table = [{"mode": name} for name, count in (("a", 10), ("b", 20), ("c", 5)) for _ in range(count)]
        fit = by_name(self.fitted(choice({}, each="const"), table))
        self.assertAlmostEqual(fit["mode:alternative=b"]["estimate"], math.log(2), 4)
        self.assertAlmostEqual(fit["mode:alternative=c"]["se"], math.sqrt(1 / 10 + 1 / 5), 4)

    def test_a_prediction_is_by_row_and_takes_a_new_alternative(self):
        table = trips(100)
        slope = by_name(self.fitted(choice(on="cost"), table, "--out", "fit"))["mode:cost"]["estimate"]
        new = table[:5] + [{**table[0], "alt": "air", "cost": 1, "mode": 0}]
        found = {(int(row["trip"]), row["alt"]): float(row["P(mode)"]) for row in self.predicted(new)}
        for own in situations(new):
            total = sum(math.exp(slope * row["cost"]) for row in own)
            for row in own:
                self.assertAlmostEqual(found[row["trip"], row["alt"]], math.exp(slope * row["cost"]) / total, 12)

    def test_a_level_that_the_fit_lacked_is_refused(self):
        table = [{**row, "kind": "ab"[k % 2]} for k, row in enumerate(trips(50))]
        self.fitted(choice(on="kind"), table, "--out", "fit")
        table[3]["kind"] = "c"
        self.assertIn("line 5, column 'kind': 'c' is not one of a, b",
                      self.refused("predict", "fit", self.table(table)))

    def test_a_study_counts_its_alternatives_and_draws_a_factor(self):
        truth = {"mode:x": -1, "mode:kind=b": 0.5, "mode:alternative=2": 0.3, "mode:alternative=3": 0}
        config = {"model": choice({"situation": "trip"}, on=["x", "kind"], each="const", alternatives=3),
                  "study": {"observations": 300, "replications": 60, "truth": truth, "covariates": [
                      {"name": "x", "distribution": "normal", "by": "alternative"},
                      {"name": "kind", "distribution": "categorical", "levels": ["a", "b"], "by": "alternative"}]}}
        found = self.summary(config)
        self.assertEqual({row["parameter"]: float(row["truth"]) for row in found}, truth)
        for row in found:
            self.assertLess(abs(float(row["bias"])), 0.06)
        del config["model"]["outcomes"][0]["alternatives"]
        self.assertIn("List or count them", self.refused("check", self.write(config)))

    def test_the_page_from_a_file_to_a_sample_size(self):
        page = (ROOT / "docs/choice.md").read_text()
        model, study = re.findall(r"```json\n(.*?)```", page, re.S)
        commands = re.search(r"```sh\n(.*?)```", page, re.S)[1].splitlines()
        self.assertLess(len((model + study).splitlines() + commands), 25)
        self.write(model, "model.json")
        self.write(study, "size.json")
        self.table(trips(750), "trips.csv")
        printed = [self.covlab(*shlex.split(line)[1:]).stdout for line in commands]
        self.assertIn("sd(mode:time)", printed[2])
        mixed = by_name(json.loads((self.here / "mixed/fit.json").read_text()))
        time = mixed["mode:time"]
        self.assertIn(f"{time['estimate'] / mixed['mode:cost']['estimate']:.3f}"[:-1], printed[3])
        solved, = rows(self.here / "size/solve.csv")
        self.assertAlmostEqual(float(solved["solution"]) / (150 * (2.8 * time["se"] / time["estimate"]) ** 2), 1,
                               delta=0.4)
