"""Tables that need no editing."""
import re
import sys

from support.harness import ROOT
from support.studies import X, Studies, probit, study

LINE = probit("k b c", ("y", "continuous", "k + b*x + c*w"))
TRUTH = {"k": 1, "b": 2, "c": 0.001, "sd(y)": 1}
COVARIATES = [X, {"name": "w", "distribution": "normal", "sd": 1000}]
TWO = [{"name": "m"}, {"name": "n", "estimator": "ols"}]


class Layouts(Studies):
    def table(self, methods=TWO, keys=None, **table):
        """The cells of the Markdown form."""
        self.run_study(study(LINE, TRUTH, methods, covariates=COVARIATES, tables=[{"name": "t"} | table], **keys or {}))
        self.text = (self.here / "out/tables/t.md").read_text()
        return [[cell.strip() for cell in line.split("|")[1:-1]] for line in self.text.splitlines()
                if line.startswith("| ")]

    def test_the_truth_stands_once_and_csv_keeps_its_columns(self):
        head, *lines = self.table(columns=["method", "measure"], measures=["truth", "mean"])
        self.assertEqual(head, ["Parameter", "True", "m: Mean", "n: Mean"])
        self.assertEqual(list(self.output("tables/t.csv")[0]),
                         ["Parameter", "m: True", "m: Mean", "n: True", "n: Mean"])
        head, *lines = self.table(parameters=["k"], measures=["truth", "mean"], digits=1)
        self.assertEqual([line[:2] for line in lines], [["m", "1.0"], ["n", ""]])

    def test_a_methods_own_truth_is_not_hidden(self):
        head, line = self.table([TWO[0], TWO[1] | {"truth": {"k": 5}}], columns=["method", "measure"],
                                parameters=["k"], rows=["parameter"], measures=["truth"], digits=0)
        self.assertEqual(line, ["k", "1", "5"])

    def test_a_column_has_one_number_of_decimals(self):
        head, *lines = self.table(measures=["mean", "coverage"])
        self.assertEqual([{len(line[k].split(".")[1]) for line in lines} for k in (2, 3)], [{6}, {3}])
        terminal = re.findall(r"(?m)^(?:k|b|c) +\d\.(\d+) +\d\.(\d+) ", self.printed)
        self.assertEqual({len(digits) for found in terminal for digits in found}, {6})

    def test_a_block_has_a_line_of_means(self):
        head, *lines = self.table(columns=["method", "measure"], measures=["mean", "fssd"], digits=9,
                                  means={"Mean of two": ["k", "b"]})
        self.assertEqual([line[0] for line in lines], ["k", "b", "Mean of two", "c", "sd(y)"])
        self.assertEqual(lines[2][1], "")
        self.assertAlmostEqual(float(lines[2][2]), (float(lines[0][2]) + float(lines[1][2])) / 2, 8)

    def test_a_rare_dropped_fit_is_a_footnote(self):
        script = """import json, sys
x = float(sys.stdin.readlines()[1].split(",")[0])
print(json.dumps({"status": "failed"} if x == float(sys.argv[1])
                 else {"parameters": [{"name": "k", "estimate": x}]}))"""
        first = self.sample(study(LINE, TRUTH, covariates=COVARIATES))["y"][0]
        methods = [{"name": "m", "command": [sys.executable, "-I", "-S", "-c", script, repr(first)]}]
        self.assertEqual(self.table(methods, measures=["mean"])[0], ["Method", "Mean", "Fits"])
        self.assertEqual(self.table(methods, {"replications": 100}, measures=["mean"])[0], ["Method", "Mean"])
        self.assertIn("Some figures of m leave out 1 fit", self.text)
        self.assertEqual(self.output("tables/t.csv")[0]["Fits"], "99")
        self.assertIn("leaves out at most 1 fit", " ".join(self.printed.split()))

    def test_where_takes_a_designs_name(self):
        designs = [{"name": "small", "observations": 50}, {"name": "large"}]
        head, line = self.table(TWO[:1], {"designs": designs}, where={"design": "large"}, rows=["design"],
                                parameters=["k"])
        self.assertEqual(line[0], "large")

    def test_a_fragment_names_its_packages(self):
        for keys, packages in [({}, "package booktabs"),
                               ({"caption": '"Þ"',
                                 "latex": {"k": r"$\boldsymbol\kappa \in \mathbb R$", "b": r"$\theta$"}},
                                "packages amsmath, amssymb, booktabs and fontenc (option T1)"),
                               ({"latex": {"k": r"$\kappa\theta$"}}, "package booktabs")]:
            self.table(**keys)
            self.assertEqual((self.here / "out/tables/t.tex").read_text().splitlines()[0],
                             f"% It needs the {packages}.")

    def test_two_narrow_methods_stand_side_by_side(self):
        self.table(columns=["method", "measure"],
                   measures=["truth", "median_bias", "median_abs_error", "rmse", "coverage"],
                   parameters=["k", "b"], labels={"k": "The constant"})
        self.assertEqual((self.here / "out/tables/t.tex").read_text().count(r"\begin{tabular}"), 1)

    def test_only_a_method_that_falls_short_has_a_column_of_counts(self):
        head, *lines = self.table([TWO[0], {"name": "n", "se": "none"}], columns=["method", "measure"],
                                  measures=["ase"])
        self.assertEqual(head, ["Parameter", "m: ASE", "n: ASE", "n: With SE"])

    def test_table_1_has_the_papers_layout(self):
        self.covlab("run", ROOT / "configs/table1.json", "--replications", 2, "--out", "out")
        lines = (self.here / "out/tables/table1.tex").read_text().splitlines()
        starts = [line.split(" &")[0] for line in lines if " & " in line]
        self.assertEqual(starts[1:8], ["True value", "Estimated value", "APB", "ASE", "FSSD", "RE", "Avg. LL"])
        self.assertEqual(sum(line.count("0 (fixed)") for line in lines), 6)
        self.assertEqual(next(line for line in lines if "r_{12}" in line).count("&"), 24)
