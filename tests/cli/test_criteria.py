"""Information criteria compare like with like."""
import math

from support.studies import PANEL, X, Studies, probit, study

BINARY = probit("a b", ("y", "binary", "a + b*x"))
LOGIT = {"family": "custom", "log_likelihood": "log_logistic((2*y - 1)*(a + b*x))"}


class Criteria(Studies):
    def picks(self, config):
        self.run_study(config)
        path = self.here / "out/criteria.csv"
        return {(row["method"], row["criterion"]): float(row["picked"])
                for row in (self.output("criteria.csv") if path.exists() else [])}

    def test_a_panel_has_one_count_for_all_methods(self):
        methods = [{"name": "pooled"}, {"name": "no people", "model": {"data": None}},
                   {"name": "random", "model": {"random": ["a"]}}]
        picks = self.picks(study(BINARY | PANEL, {"a": 0, "b": 1}, methods, observations=50, menus=10))
        self.assertLess(picks["random", "bic"], 0.15)
        self.assertEqual(picks["pooled", "bic"], picks["no people", "bic"])
        fit = self.output("fits.csv")[0]
        self.assertAlmostEqual(float(fit["bic"]), 2 * math.log(50) - 2 * float(fit["log_likelihood"]))

    def test_other_rows_are_not_compared_even_if_as_many(self):
        self.write_data({"x": [math.sin(k) for k in range(100)],
                         "u": ["" if k < 10 else math.cos(k) for k in range(100)],
                         "v": ["" if k >= 90 else math.cos(k) for k in range(100)]}, "covariates.csv")
        methods = [{"name": "m"}, {"name": "square", "model": {"outcomes": {"y": {"mean": "a + b*x^2"}}}}] + [
            {"name": name, "model": {"outcomes": {"y": {"mean": f"a + b*(x + {name})"}}}} for name in "uv"]
        picks = self.picks(study(BINARY, {"a": 0, "b": 1}, methods, observations=100,
                                 covariates=[{"file": "covariates.csv"}]))
        self.assertEqual({method for method, _ in picks}, {"m", "square"})
        self.assertIn("u: its information criteria are not compared with those of m", self.said)
        self.assertIn("(90 and 100 observations", self.said)

    def test_a_custom_model_is_compared_with_a_built_in_one(self):
        methods = [{"name": "m"}, {"name": "logit", "model": LOGIT | {"outcomes": [{"name": "y"}]}},
                   {"name": "unlisted", "model": LOGIT},
                   {"name": "linear", "model": {"outcomes": {"y": {"type": "continuous"}}}}]
        picks = self.picks(study(BINARY, {"a": 0, "b": 1}, methods, covariates=[X]))
        self.assertEqual({method for method, _ in picks}, {"m", "logit", "unlisted"})
        self.assertAlmostEqual(sum(share for (_, criterion), share in picks.items() if criterion == "aic"), 1)
        self.assertEqual(picks["logit", "aic"], picks["unlisted", "aic"])
