"""What an earlier release stored still opens. tests/released/README.md says how it was made."""
import shutil

from support.harness import ROOT, Case, rows

RELEASED = sorted((ROOT / "tests/released").glob("format_*/*"))
# A sampler's coverage is that of its credible intervals, where the first release took normal ones.
BY_INTERVALS = ("coverage", "be_coverage", "power")


class Released(Case):
    def stored(self):
        self.assertGreaterEqual(len(RELEASED), 2)
        for old in RELEASED:
            yield old, shutil.copytree(old, self.here / old.parent.name / old.name)

    def assert_kept(self, old, new, tolerance=1e-9):
        """Every old cell is there; new rows may follow, and new columns stand anywhere."""
        self.assertGreaterEqual(len(rows(new)), len(rows(old)))
        self.assertTrue(rows(old))
        for before, after in zip(rows(old), rows(new)):
            for name, value in before.items():
                if after[name] != value and not (name.startswith(BY_INTERVALS) and "panel" in old.parts):
                    self.assertAlmostEqual(float(after[name]), float(value), delta=tolerance, msg=f"{new} {name}")

    def test_a_seed_draws_the_same_data(self):
        for old, new in self.stored():
            self.covlab("simulate", "config.json", "--out", "drawn.csv", cwd=new)
            self.assert_kept(old / "data.csv", new / "drawn.csv")

    def test_a_saved_fit_predicts_as_it_did(self):
        for old, new in self.stored():
            self.covlab("predict", "fit", "data.csv", "--out", "again.csv", cwd=new)
            # The first release integrated over random coefficients on 1,024 points, where quadrature is now exact.
            self.assert_kept(old / "predicted.csv", new / "again.csv", 1e-3 if old.name == "panel" else 1e-9)

    def test_further_fits_take_the_labels_that_a_folder_has(self):
        """That release sorted the truth's classes, which this config states in the other order."""
        new = shutil.copytree(ROOT / "tests/released/format_1/classes", self.here / "classes")
        for count in 6, 8:
            self.covlab("run", "config.json", "--out", "run", "--replications", count, cwd=new)
        for row in rows(new / "run/estimates.csv"):
            self.assertAlmostEqual(float(row["estimate"]), float(row["truth"]), delta=4 * float(row["se"]))
            self.assertEqual(row["truth"] == "-1", row["parameter"] == "b|class=1")

    def test_a_run_folder_is_summarised_and_extended(self):
        for old, new in self.stored():
            self.covlab("summarize", "run", "--out", "again", cwd=new)
            for name in "estimates.csv", "summary.csv":
                self.assert_kept(old / "run" / name, new / "again" / name)
            self.covlab("run", "config.json", "--out", "run", "--replications", 4, cwd=new)
            self.assert_kept(old / "run/estimates.csv", new / "run/estimates.csv", 0)
            self.assertEqual(rows(new / "run/fits.csv")[-1]["replication"], "4")
