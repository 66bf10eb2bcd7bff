"""A quick part of analysis/coverage.py: a study of each kind."""
import re
import sys

from support.harness import COVLAB, ROOT, Case


class Coverage(Case):
    def test_correct_methods_written_in_any_way_have_nominal_coverage(self):
        said = self.call(sys.executable, "-B", ROOT / "analysis/coverage.py", COVLAB, "--studies", 7,
                         "--replications", 100).stdout
        count, mean = re.search(r"(\d+) coverages: mean ([\d.]+)", said).groups()
        self.assertGreater(int(count), 100)
        self.assertAlmostEqual(float(mean), 0.95, delta=0.015)
