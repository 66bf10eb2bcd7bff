"""The shipped studies of panels, the manual's examples, and the moments of a dynamic panel."""
import json
import re

from support.harness import ROOT, rows, shipped
from support.panel_data import PANEL, PanelCase, by_name, ragged


class Examples(PanelCase):
    def found(self, config, parameter, *words, file="summary.csv"):
        self.covlab("run", config, "--out", config.stem, *words)
        return {(int(row["design"]), row["method"]): row for row in rows(self.here / config.stem / file)
                if parameter in (row.get("parameter"), row.get("test"))}

    def example(self, name, parameter, replications, **keys):
        return self.found(ROOT / f"configs/examples/{name}.json", parameter, "--replications", replications, **keys)

    def manual(self, page, parameter):
        text = re.search(r"```json\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1]
        return self.found(self.write(json.loads(text), page + ".json"), parameter)

    def assert_unbiased(self, row):
        self.assertLess(abs(float(row["bias"])), 3.5 * float(row["bias_mcse"]), row["method"])

    def test_both_treatments_of_the_initial_condition_remove_the_bias(self):
        found = self.example("initial_conditions", "g", 15)
        self.assertGreater(float(found[1, "exogenous"]["bias"]), 0.5)
        for method in ("Heckman", "Wooldridge"):
            self.assert_unbiased(found[1, method])
            self.assert_unbiased(found[2, method])

    def test_the_split_panel_jackknife_removes_most_of_a_probits_bias(self):
        found = self.example("fixed_effects", "y:x", 50)
        for design in (2, 3):
            self.assertLess(abs(float(found[design, "split panel"]["bias"])),
                            0.4 * float(found[design, "uncorrected"]["bias"]))

    def test_system_gmm_mends_weak_instruments_and_the_tests_have_their_size(self):
        found = self.example("dynamic_gmm", "g", 200)
        self.assertLess(float(found[3, "difference"]["bias"]), -0.2)
        self.assertLess(abs(float(found[3, "system"]["bias"])), 0.05)
        tests = self.example("dynamic_gmm", "AR(2)", 200, file="tests.csv")
        for method in ("difference", "system"):
            self.assertAlmostEqual(float(found[2, method]["coverage"]), 0.95, delta=0.04)
            self.assertAlmostEqual(float(tests[2, method]["rejection"]), 0.05, delta=0.04)

    def test_every_likelihood_of_a_multiperiod_probit_finds_rho(self):
        for row in self.example("multiperiod_probit", "rho(choice)", 10).values():
            self.assert_unbiased(row)

    def test_the_manuals_examples(self):
        found = self.manual("panels.md", "g")
        self.assertEqual([round(float(row["mean"]), 2) for row in found.values()], [0.34, 0.51])
        found = self.manual("populations.md", "y:const")
        self.assert_unbiased(found[1, "weighted"])
        self.assertGreater(float(found[1, "plain"]["bias"]), 1)


def dynamic(*moments):
    return {"family": "custom", "parameters": ["g"], "data": PANEL, "let": {"u": "y - g*lag(y)"},
            "moments": list(moments)}


class Moments(PanelCase):
    def setUp(self):
        super().setUp()
        self.rows = ragged(300, lambda rng, own, x: {"y": own + x + rng.gauss(0, 1)}, periods=4, gaps=0)

    def test_the_shorthand_is_the_moments_written_out(self):
        short = dynamic({"residual": "u", "differenced": True, "instruments": {"lags": "y", "from": 2}})
        written = dynamic(*(f"if(t == {t}, (u - lag(u))*lag(y, {k}), 0)" for t, k in [(2003, 2), (2004, 2), (2004, 3)]))
        fits = [self.fitted(model, self.rows, weighting="iterated") for model in (short, written)]
        self.assert_same(*fits, places=5)
        self.assertAlmostEqual(fits[0]["tests"]["J"]["statistic"], fits[1]["tests"]["J"]["statistic"], 4)
        self.assertEqual(set(fits[0]["tests"]), {"J", "AR(1)"})

    def test_a_redundant_instrument_changes_nothing(self):
        fits = [self.fitted(dynamic({"residual": "u", "differenced": True, "instruments": instruments}), self.rows)
                for instruments in ([{"lags": "y", "from": 2}], [{"lags": "y", "from": 2}, "2*lag(y, 2)"])]
        self.assert_same(*fits, places=8)
        self.assertEqual(fits[1]["statistics"]["moments"], 3)

    def test_a_bootstrap_keeps_each_persons_instruments(self):
        model = dynamic({"residual": "u", "differenced": True, "instruments": {"lags": "y", "from": 2}})
        drawn = by_name(self.fitted(model, self.rows, resample={"type": "pairs", "count": 300}))["g"]["se"]
        corrected = by_name(self.fitted(model, self.rows, se="windmeijer"))["g"]["se"]
        self.assertAlmostEqual(drawn / corrected, 1, delta=0.15)

    def test_check_finds_that_levels_need_a_stationary_start(self):
        config = shipped(ROOT / "configs/examples/dynamic_gmm.json")
        config["study"].update(burn_in=0, vary={"g": [0.5], "periods": [5]})
        said = self.covlab("check", self.write(config)).stderr
        self.assertRegex(said, r"(?s)'system'.*u times lag\(y - lag\(y\), 1\) in period 3")
        self.assertNotIn("'difference'", said)

    def test_what_is_refused(self):
        lags = {"residual": "u", "differenced": True, "instruments": {"lags": "y", "from": 2}}
        for model, method, words in [
                ({**dynamic(lags), "data": {"person": "id"}}, {}, "need each row's person and period"),
                (dynamic(lags), {"se": "windmeijer", "weighting": "one_step"}, 'those of "two_step"'),
                (dynamic({**lags, "instruments": {"lags": "y", "from": 9}}), {}, "0 moments"),
                (dynamic({**lags, "instruments": {"lags": "u", "from": 2}}), {}, "a formula of the data alone"),
                (dynamic({**lags, "instruments": {"lags": "yy", "from": 2}}), {}, "'yy' is neither"),
                (dynamic({**lags, "instruments": {"lags": "y", "from": 2, "to": 1}}), {}, ".to")]:
            self.assertIn(words, self.refusal(model, self.rows, **method))
