"""table.tex compiles as it is, fits the page, and prints names as they are."""
from support.harness import HOSTILE, ROOT, Case, hostile, small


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

    def test_fragments_in_a_plain_article(self):
        caption = "Łódź – “5 €”, Ångström"
        tables = [{"name": "wide", "caption": caption, "label": "tab:wide", "columns": ["method", "parameter"],
                   "measures": ["bias"], "mcse": True, "latex": {"b": r"$\beta_1$"}, "labels": {"a": HOSTILE[-1]}},
                  {"name": "long", "caption": "Long", "label": "tab:long"}]
        self.compiled(self.write(small(tables=tables, vary={"b": [0.2, 0.4, 0.6, 0.8, 1]})))
        self.write(r"""\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,longtable}
\begin{document}\input{out/tables/wide}\clearpage\input{out/tables/long}\end{document}""", "paper.tex")
        log = self.call("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex", errors="replace").stdout
        self.assertNotIn("Overfull", log)
        self.assertRegex((self.here / "paper.aux").read_text(), r"tab:wide\}\{\{1\}[\s\S]*tab:long\}\{\{2\}")
        self.assertNotRegex((self.here / "out/tables/wide.tex").read_text().split("\\label")[0], r"U\+|penalty")
