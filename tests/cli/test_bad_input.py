"""Wrong input exits with status 2 and a message that names it, before any work starts."""
import json

from support.harness import ROOT, Case, shipped, small

TABLE1 = (ROOT / "configs/table1.json").read_text()


class BadConfig(Case):
    def check(self, old, new, *expected):
        self.assertIn(old, TABLE1)
        message = self.refused("run", self.write(TABLE1.replace(old, new, 1)), "--out", "out")
        for part in ("study.json",) + expected:
            self.assertIn(part, message)
        self.assertFalse((self.here / "out").exists())

    def line_of(self, text):
        return f"line {TABLE1[:TABLE1.index(text)].count(chr(10)) + 1}"

    def test_syntax(self):
        self.check('"seed": 1,', '"seed" 1,', self.line_of('"seed"'), "syntax")
        self.check('"sd(y)": 2', '"sd(y)": 2,', "comma")
        self.check('"seed"', "“seed”", "curly")
        self.check("b2c + b5*x2", "b2c + * x2", "alternatives[1].utility", "character 7")

    def test_keys(self):
        self.check('"replications"', '"replicatons"', self.line_of('"replications"'),
                   "study.replicatons", "Did you mean 'replications'?")
        self.check('"family"', '"famly"', "Did you mean 'family'?")
        self.check('"seed": 1,', '"seed": 1, "seed": 2,', "study.seed", "twice")
        self.check('"sd(y)": 2', '"sd(y)": 2, "corr(y,group)": 0.6', "twice")
        self.check('"type": "continuous"', '"type": "continuous", "thresholds": [1]',
                   "does not apply")
        self.check('"format": 1', '"format": 2', "newer covlab")

    def test_values(self):
        self.check("500", "2.7", "2.7 is not a whole number")
        self.check("500", '"500"', "Remove the quotes")
        self.check('"lambda": 0.8', '"lambda": 0', "methods[1].lambda", "above 0")
        self.check('"spherical",', '"sperical",', "Did you mean 'spherical'?")
        self.check("[0.25, 0.5,", "[0.5, 0.25,", "increasing")

    def test_names(self):
        self.check("b5*x2", "b5*x2 + b9*x3", "'b9'", "utility")
        self.check("b5*x2", "b5*z2", "'z2'", "Did you mean 'x2'?")
        self.check("b5*x2", "bb5*x2", "'b5' is declared", "bb5")
        self.check('"corr(mode.2,mode.4)": 0', '"corr(mode.2,mode.5)": 0', "corr(mode.2,mode.5)")

    def test_truth(self):
        self.check('"b5": 1, ', "", "no true value for b5")
        self.check('"b5": 1', '"b55": 1', "Did you mean 'b5'?")
        self.check('"corr(group,y)": 0.6', '"corr(group,y)": -0.9', "positive definite")
        self.check('"sd(y)": 2', '"sd(y)": -2', "sd(y) is -2")
        self.check('"b5": 1', '"b5": 1, "corr(mode.4,mode.2)": 0.1', "corr(mode.4,mode.2)", "fixed")
        self.check('"seed": 1', '"vary": {"corr(group,y)": [0.6, -0.9]}', "positive definite")

    def test_a_restriction_that_cholesky_cannot_express(self):
        self.check(', "model": {"fixed": null}', "", "method 'cholesky'", "corr(mode.3,group)")

    def test_limits(self):
        self.assertIn("deep", self.refused("check", self.write("[" * 100000)))
        grid = {name: list(range(30)) for name in "abc"}
        self.assertIn("10000 designs", self.refused("check", self.write(small(vary=grid))))

    def test_arguments(self):
        config = self.write(small())
        self.assertIn("I/N", self.refused("run", config, "--shard", "4/3"))
        self.assertIn("--threads", self.refused("run", config, "--threads", "0"))
        self.assertIn("2 designs", self.refused("simulate", config, "--design", "3"))
        self.assertIn("'joint'", self.refused("fit", config, "x.csv", "--method", "jont"))
        self.assertIn("absent.json", self.refused("run", "absent.json"))
        self.assertIn("not a command", self.refused("walk"))


class BadData(Case):
    def message(self, change):
        config = self.write(shipped(ROOT / "configs/table1.json"))
        lines = self.covlab("simulate", config).stdout.splitlines()
        cells = [line.split(",") for line in lines]
        change(cells)
        self.write("\n".join(",".join(line) for line in cells), "data.csv")
        return self.refused("fit", config, "data.csv")

    def cell(self, line, column, text):
        def change(cells):
            cells[line - 1][cells[0].index(column)] = text
        return self.message(change)

    def test_a_missing_column(self):
        self.assertRegex(self.cell(1, "x3", "X_3"), "'x3'.*data.csv")
        self.assertRegex(self.cell(1, "group", "band"), "'group'.*data.csv")

    def test_a_wrong_cell(self):
        self.assertIn("data.csv, line 2007, column 'x3': 'n/a'", self.cell(2007, "x3", "n/a"))
        self.assertIn("data.csv, line 9, column 'mode': '5' is not one of 1, 2, 3, 4",
                      self.cell(9, "mode", "5"))

    def test_a_stray_word_does_not_make_a_factor(self):
        model = {"family": "probit", "outcomes": [{"name": "y", "type": "continuous", "on": ["x"]}]}
        self.write("y,x\n1,1\n2,2\n2,oops\n4,3\n", "data.csv")
        message = self.refused("fit", self.write(json.dumps({"model": model})), "data.csv")
        self.assertIn("line 4, column 'x': 'oops'", message)
