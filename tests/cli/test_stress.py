"""A quick part of the stress study."""
import sys

from support.harness import COVLAB, ROOT, Case


class Stress(Case):
    def total(self, *words):
        lines = self.call(sys.executable, "-B", ROOT / "analysis/stress.py", COVLAB, *words).stdout.splitlines()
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
