"""table.tex compiles as it is, fits the page, and prints names as they are."""
from support.harness import HOSTILE, ROOT, Case, hostile


class Latex(Case):
    def compiled(self, config, *words):
        self.estimates(config, "out", *words)
        log = self.call("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape",
                        "table.tex", cwd=self.here / "out", errors="replace").stdout
        self.assertNotIn("Overfull", log)
        return self.call("pdftotext", "out/table.pdf", "-").stdout

    def test_table1(self):
        self.assertIn("FSSD", self.compiled(ROOT / "configs/table1.json", "--replications", 4))

    def test_long_names(self):
        self.assertIn("FSSD", self.compiled(ROOT / "configs/ghdm.json", "--replications", 2))

    def test_awkward_names(self):
        text = self.compiled(self.write(hostile()))
        for name in (HOSTILE[0], HOSTILE[2], "b&c%", "end{document}"):
            self.assertIn(name, text)
