"""The examples of panels and classes, from the study to a saved fit and its predictions."""
import json

from support.harness import ROOT, Case, rows

CONFIGS = ROOT / "configs"


class Examples(Case):
    def summary(self, name, replications):
        self.covlab("run", CONFIGS / "examples" / name, "--out", "out", "--replications", replications)
        return {(row["method"], row["parameter"]): row for row in rows(self.here / "out/summary.csv")}

    def test_the_panel_is_recovered_and_pooling_shrinks_it(self):
        found = self.summary("panel_ordered.json", 12)
        for method in ("full", "pairwise"):
            for name in ("b_delay", "sd(level)", "sd(b_delay)"):
                row = found[method, name]
                self.assertLess(abs(float(row["bias"])), 4 * float(row["bias_mcse"]), (method, name))
        self.assertGreater(float(found["pooled", "b_delay"]["bias"]), 0.15)

    def test_a_saved_fit_of_classes_tells_who_is_which_and_predicts(self):
        config = CONFIGS / "examples/classes.json"
        self.covlab("simulate", config, "--out", "data.csv")
        self.covlab("fit", config, "data.csv", "--out", "two", "--test", "b_cost|class=1 == b_cost|class=2")
        fit = json.loads((self.here / "two/fit.json").read_text())
        self.assertLess(fit["tests"]["b_cost|class=1 == b_cost|class=2"]["p"], 1e-6)
        people = rows(self.here / "two/people.csv")
        self.assertEqual(len(people), 400)
        share = {parameter["name"]: parameter["estimate"] for parameter in fit["parameters"]}["share(2)"]
        self.assertAlmostEqual(sum(float(row["P(class=2)"]) for row in people) / 400, share, places=4)

        self.covlab("predict", "two", "data.csv", "--out", "predicted.csv")
        rail = [row["mode"] == "rail" for row in rows(self.here / "data.csv")]
        predicted = [float(row["P(mode=rail)"]) for row in rows(self.here / "predicted.csv")]
        self.assertAlmostEqual(sum(predicted) / 2400, sum(rail) / 2400, delta=0.01)

        self.covlab("fit", config, "data.csv", "--out", "one", "--method", "one")
        self.assertIn("number of classes", self.covlab("lrtest", "one", "two", status=2).stderr)
