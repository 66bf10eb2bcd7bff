"""`formula`, `configs` and the types of `predict`, which the R and Python packages rest on."""
import json
import math
from pathlib import Path

from support.panel_data import PanelCase, by_name
from support.trips import trips


class Formulas(PanelCase):
    def outcome(self, formula, **keys):
        self.write({"formula": formula, **keys}, "formula.json")
        config = json.loads(self.covlab("formula", "formula.json", self.table(trips(40))).stdout)
        self.fit(self.write(config, "model.json"), "data.csv")
        return config["model"]["outcomes"][0]

    def test_terms_are_crossed_and_removed_as_in_r(self):
        found = self.outcome("log(cost) ~ (time + income + w)^2 - income:w + I(time^2)")
        self.assertEqual((found["name"], found["type"]), ("log(cost)", "continuous"))
        self.assertEqual(found["on"], ["time", "income", "w", "time^2", "time:income", "time:w"])
        self.assertEqual(self.outcome("mode ~ cost")["type"], "binary")

    def test_the_three_parts_of_a_choice(self):
        found = self.outcome("mode ~ cost | income | time", situation="trip", alternative="alt")
        self.assertEqual((found["on"], found["each"]), (["cost", "time:alt"], ["const", "income"]))
        self.assertNotIn("each", self.outcome("mode ~ cost", situation="trip"))

    def test_faults_are_named(self):
        for formula, words in {"cost ~ time^2": "I(time^2)", "cost ~ time | w": "only a choice", "~ time": "~",
                               "cost ~ 0 + alt": "needs the constant"}.items():
            self.write({"formula": formula}, "formula.json")
            self.assertIn(words, self.refused("formula", "formula.json", self.table(trips(5))))

    def test_the_shipped_configs_are_found(self):
        self.assertTrue(Path(self.covlab("configs").stdout.strip(), "table1.json").is_file())

    def test_a_logits_link_response_residual_and_interval(self):
        table = trips(100)
        model = {"family": "logit", "outcomes": [{"name": "mode", "type": "binary", "on": "cost"}]}
        b = by_name(self.fitted(model, table, "--out", "fit"))

        def first(*words):
            return [float(text) for text in self.predicted(table[:1], "--type", *words)[0].values()][-4:]
        link, se, lower, _ = first("link", "--interval", "confidence")
        self.assertAlmostEqual(link, b["mode:const"]["estimate"] + b["mode:cost"]["estimate"] * table[0]["cost"], 9)
        p, p_se, p_lower, _ = first("response", "--interval", "confidence")
        for found, value in ((p, link), (p_lower, lower)):
            self.assertAlmostEqual(found, 1 / (1 + math.exp(-value)), 6)
        self.assertAlmostEqual(p_se, p * (1 - p) * se, 6)
        self.assertAlmostEqual(first("residual")[-1], table[0]["mode"] - p, 9)
