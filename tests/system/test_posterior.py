"""The chains' diagnostics against R's posterior package."""
import csv
import subprocess

from support.harness import COVLAB, ROOT, Case, rows, shipped

SCRIPT = """
draws <- read.csv("fit/draws.csv", check.names = FALSE)
for (name in names(draws)[-1]) {
  x <- matrix(draws[[name]], ncol = max(draws$chain))
  cat(sprintf('"%s",%.12g,%.12g,%.12g\\n', name, posterior::rhat(x), posterior::ess_bulk(x), posterior::ess_tail(x)))
}
"""


class Diagnostics(Case):
    def test_they_are_those_of_the_posterior_package(self):
        config = shipped(ROOT / "configs/grapes.json")
        del config["$schema"]
        config["study"]["observations"] = 60
        # Chains that have not mixed, of an odd length; one alone; and ones with repeated draws.
        for method in ({"iterations": 602}, {"iterations": 4000, "chains": 1}, {"sampler": "hmc", "iterations": 300}):
            config["methods"] = [{"name": "m", "estimator": "gibbs", **method}]
            self.write(config)
            self.covlab("simulate", "study.json", "--out", "data.csv")
            # It exits with 1 where the chains have not mixed.
            done = subprocess.run([COVLAB, "fit", "study.json", "data.csv", "--out", "fit"], cwd=self.here,
                                  capture_output=True, text=True)
            self.assertIn(done.returncode, (0, 1), done.stderr)
            reply = subprocess.run(["Rscript", "-e", SCRIPT], cwd=self.here, capture_output=True, text=True, check=True)
            known = {name: figures for name, *figures in csv.reader(reply.stdout.splitlines())}
            found = rows(self.here / "fit/diagnostics.csv")
            self.assertEqual(len(found), 32)
            for row in found:
                for column, figure in zip(("r_hat", "effective_size", "tail_effective_size"), known[row["parameter"]]):
                    self.assertAlmostEqual(float(row[column]) / float(figure), 1, 6, (method, row))
