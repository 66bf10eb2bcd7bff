"""What a sampled fit saves, and what a study of MISC keeps."""
import xml.etree.ElementTree as ElementTree

from support.harness import ROOT, Case, rows, shipped


class Sampling(Case):
    def config(self, name, people, **method):
        config = shipped(ROOT / "configs" / name)
        del config["$schema"]
        config["study"]["observations"] = people
        config["methods"] = [{"name": "m", "estimator": "misc", "chains": 1, "draws": 32, **method}]
        config["study"]["keep"] = ["converged", "not_converged"]
        return config

    def test_a_study_keeps_each_path_and_counts_the_structures_also_after_a_resume(self):
        self.write(self.config("misc_classes.json", 90, iterations=600))
        self.covlab("run", "study.json", "--out", "out", "--replications", 2)
        self.covlab("run", "study.json", "--out", "out", "--replications", 3)
        paths = rows(self.here / "out/paths.csv")
        self.assertEqual([row["replication"] for row in paths if row["chosen"] == "1"], ["1", "2", "3"])
        self.assertEqual(paths[0]["blocks"], "{1}{2}{3} | {1}{2}{3}")
        self.assertEqual(paths[-1]["blocks"], "{1,2,3} | {1,2,3}")
        chosen = [row["partition"] for row in rows(self.here / "out/fits.csv")]
        shares = {row["partition"]: float(row["chosen"]) for row in rows(self.here / "out/structures.csv")}
        self.assertEqual(shares.keys(), set(chosen))
        for partition, share in shares.items():
            self.assertAlmostEqual(share, chosen.count(partition) / 3)

    def test_a_saved_fit_has_its_plots_and_each_matrix_its_stage(self):
        self.write(self.config("misc_within.json", 60, iterations=200, select_random=True))
        self.covlab("simulate", "study.json", "--out", "data.csv")
        reply = self.covlab("fit", "study.json", "data.csv", "--out", "fit", status=1).stdout
        self.assertIn('"sampler": "hmc"', " ".join(reply.split()))
        self.assertEqual([row["stage"] for row in rows(self.here / "fit/path.csv") if row["chosen"] == "1"], ["1", "2"])
        for name in ("trace.svg", "ranks.svg"):
            self.assertIn("R-hat", "".join(ElementTree.parse(self.here / "fit" / name).getroot().itertext()))
