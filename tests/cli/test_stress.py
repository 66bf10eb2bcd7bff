"""A quick part of the stress study."""
import sys

from support.harness import COVLAB, ROOT, Case


class Stress(Case):
    def total(self, *words, script="stress.py"):
        lines = self.call(sys.executable, "-B", ROOT / "analysis" / script, COVLAB, *words).stdout.splitlines()
        header, total = (line.strip("| ").split(" | ") for line in (lines[0], lines[-1]))
        return {name: int(count.replace(",", "")) for name, count in zip(header[1:], total[1:])}

    def test_no_family_loses_a_fit_without_a_cause(self):
        total = self.total("--share", 0.04, "--restarts", 0)
        self.assertGreater(total["Fits"], 800)
        self.assertLessEqual(total["Lost"], 0.002 * total["Fits"])
        self.assertLess(total["Named"], 0.03 * total["Fits"])

    def test_restarts_seldom_find_a_higher_maximum(self):
        total = self.total("--share", 0.06, "selection", "endogenous", "nominal", "nested", "nonlinear")
        self.assertGreater(total["Converged"], 300)
        self.assertLessEqual(total["Converged, beaten"], 0.005 * total["Converged"])
        self.assertLessEqual(total["Boundary, beaten"], 0.02 * total["Boundary"])

    def test_fits_of_people_who_differ_are_maxima_and_know_their_error(self):
        total = self.total("--share", 0.03, "--restarts", 2, script="stress_people.py")
        self.assertGreater(total["Integrated"], 70)
        self.assertEqual([total["Lost"], total["Beaten"]], [0, 0])
        self.assertLess(total["Error too low"] + total["Error too high"], 0.05 * total["Integrated"])

    def test_a_copula_reaches_either_limit_when_choices_are_nearly_certain(self):
        text = (ROOT / "configs/copula_table8.json").read_text()
        config = self.write(text.replace('"name": "ar1",', '"name": "ar1", "starts": 1,'), "one_start.json")
        logit, at_zero, near_one = (self.fit(config, "--replication", replication, "--method", method)
                                    for replication, method in ((23, "logit"), (23, "ar1"), (21, "ar1")))
        self.assertAlmostEqual(at_zero["log_likelihood"], logit["log_likelihood"], places=5)
        self.assertEqual([at_zero["status"], near_one["status"]], ["boundary", "boundary"])
        self.assertIn("rho tends to 1", near_one["message"])
