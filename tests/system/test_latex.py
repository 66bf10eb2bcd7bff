"""table.tex compiles as it is, fits the page, and prints names as they are."""
import re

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

    def test_a_fragment_needs_no_more_than_it_names(self):
        self.estimates(ROOT / "configs/table1.json", "out", "--replications", 2)
        tables = [{"name": "odd", "caption": '"Þą" «đ»', "latex": {"b": r"$\boldsymbol\beta \in \mathbb R$"}},
                  {"name": "two", "columns": ["method", "measure"], "where": {"design": 1},
                   "measures": ["truth", "median_bias", "median_abs_error", "apb", "fssd", "coverage"]}]
        self.estimates(self.write(small(tables=tables)), "own")
        for name in "out/tables/table1", "own/tables/odd", "own/tables/two":
            first = (self.here / f"{name}.tex").read_text().splitlines()[0]
            packages = re.split(", | and ", re.fullmatch(r"% It needs the packages? (.*)\.", first)[1])
            preamble = "".join(r"\usepackage" + ("[T1]{fontenc}" if "T1" in one else f"{{{one}}}") for one in packages)
            self.write(rf"\documentclass{{article}}{preamble}\begin{{document}}\input{{{name}}}\end{{document}}",
                       "paper.tex")
            log = self.call("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex",
                            errors="replace").stdout
            self.assertNotIn("Overfull", log)
            self.assertIn("(1 page", log)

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
