"""`summarize` against rsimsum's summary of White and Royston's estimates, from ../shared."""
import random

from support.harness import ROOT, Case, rows

REFERENCE = ROOT.parent / "shared/reference"
OURS = {"nsim": "n", "thetamean": "mean", "bias": "bias", "rbias": "relative_bias", "mse": "mse",
        "empse": "fssd", "relprec": "relative_precision", "modelse": "model_se", "power": "power",
        "relerror": "relative_se_error", "cover": "coverage", "becover": "be_coverage",
        "thetamedian": "median_bias"}


class Rsimsum(Case):
    def test_every_shared_measure_in_any_order_of_rows(self):
        header, *lines = (REFERENCE / "misim.csv").read_text().splitlines()
        for order in (lines, random.Random(1).sample(lines, len(lines))):
            self.covlab("summarize", self.write("\n".join([header] + order), "misim.csv"),
                        "--estimate", "b", "--se", "se", "--method", "method", "--replication",
                        "dataset", "--truth", 0.5, "--reference", "CC", "--out", "out")
            summary = {row["method"]: row for row in rows(self.here / "out/summary.csv")}
            shared = [row for row in rows(REFERENCE / "misim_expected.csv") if row["stat"] in OURS]
            self.assertEqual(len(shared), 3 * len(OURS))
            for row in shared:
                ours, name = summary[row["method"]], OURS[row["stat"]]
                expected = float(row["est"]) - (0.5 if name == "median_bias" else 0)
                self.assertAlmostEqual(float(ours[name]), expected, delta=1e-9, msg=name)
                if row["mcse"] != "NA":
                    self.assertAlmostEqual(float(ours[name + "_mcse"]), float(row["mcse"]),
                                           delta=1e-9, msg=name)
