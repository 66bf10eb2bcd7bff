"""Tables as their author wants them, and what many designs print."""
import xml.etree.ElementTree

from support.harness import HOSTILE, Case, rows, small

TABLE = {"name": "main", "caption": "Bias & more", "label": "tab:main", "rows": ["corr(y,t)", "method"],
         "columns": ["parameter", "measure"], "parameters": ["c", "b"], "measures": ["bias", "coverage"],
         "digits": {"bias": 2}, "percent": True, "mcse": ["bias"],
         "labels": {"joint": HOSTILE[2], "corr(t,y)": "ρ"}, "latex": {"c": r"$\gamma$"}}


class Tables(Case):
    def texts_of(self, plot):
        root = xml.etree.ElementTree.parse(self.here / "out/plots" / plot).getroot()
        return [node.text for node in root.iter("{http://www.w3.org/2000/svg}text")]

    def test_a_table_has_what_was_asked_for_in_that_order(self):
        self.estimates(self.write(small(tables=[TABLE])), "out")
        table = rows(self.here / "out/tables/main.csv")
        self.assertEqual(list(table[0]), ["ρ", "Method", "c: Bias", "c: Bias (MCSE)", "c: Coverage, %",
                                          "b: Bias", "b: Bias (MCSE)", "b: Coverage, %"])
        self.assertEqual([(row["ρ"], row["Method"]) for row in table],
                         [("0.2", "'=1+1"), ("0.2", "apart"), ("0.5", "'=1+1"), ("0.5", "apart")])
        own = next(row for row in rows(self.here / "out/summary.csv")
                   if (row["design"], row["method"], row["parameter"]) == ("2", "apart", "b"))
        self.assertEqual([table[3]["b: Bias"], table[3]["b: Bias (MCSE)"], table[3]["b: Coverage, %"]],
                         [f"{float(own['bias']):.2f}", f"{float(own['bias_mcse']):.2f}",
                          f"{100 * float(own['coverage']):.1f}"])
        latex = (self.here / "out/tables/main.tex").read_text()
        for part in r"\caption{Bias \& more}\label{tab:main}", r"\multicolumn{2}{c}{$\gamma$}", r"$\rho$":
            self.assertIn(part, latex)
        self.assertNotIn("documentclass", latex)

    def test_changing_a_table_runs_nothing(self):
        self.estimates(self.write(small()), "out")
        records = (self.here / "out/records/shard-1-of-1.log").read_bytes()
        self.estimates(self.write(small(tables=[{"name": "all"}])), "out")
        self.assertEqual((self.here / "out/records/shard-1-of-1.log").read_bytes(), records)
        self.assertEqual(len(rows(self.here / "out/tables/all.csv")), 2 * 9)
        self.covlab("summarize", "out", "--out", "again")
        self.assertEqual(rows(self.here / "again/tables/all.csv"), rows(self.here / "out/tables/all.csv"))
        self.covlab("summarize", "out", "--tables", self.write([TABLE | {"where": {"design": 2}}], "tables.json"))
        self.assertEqual(len(rows(self.here / "out/tables/main.csv")), 2)
        self.covlab("summarize", "out", "--tables", self.write({"tables": [{"name": "main", "parameters": ["none"]}]}))
        self.assertEqual(list((self.here / "out/tables").glob("main.*")), [])

    def test_a_wrong_table_is_refused_before_the_run(self):
        for change, advice in (({"measures": ["coverge"]}, "Did you mean 'coverage'"), ({"name": "../x"}, "letters"),
                               ({"label": "a}b"}, "letters"), ({"rows": ["n"]}, "method, parameter"),
                               ({"where": {"corr(y,t)": 0.3}}, "no design has"), ({"latex": {"b": "\beta"}}, "twice")):
            self.assertIn(advice, self.refused("run", self.write(small(tables=[TABLE | change])), "--out", "out"))
        self.assertFalse((self.here / "out").exists())

    def test_a_count_appears_where_fits_are_left_out(self):
        config = small(tables=[{"name": "t", "parameters": ["b"], "measures": ["bias"]}], observations=12)
        warnings = self.covlab("run", self.write(config), "--out", "out", "--replications", 40).stderr
        self.assertIn("many fits are left out", warnings)
        kept = [row["kept"] for row in rows(self.here / "out/methods.csv")]
        self.assertEqual([row["Fits"] for row in rows(self.here / "out/tables/t.csv")], kept)

    def test_many_designs_print_one_table_and_plot_what_varies(self):
        vary = {"observations": [100, 200, 400], "b": [0.1, 0.2], "c": [1, 2, 3, 4, 5]}
        printed = self.covlab("run", self.write(small(replications=2, vary=vary)), "--out", "out").stdout
        self.assertLess(len(printed.splitlines()), 30 + 12)
        self.assertLessEqual(max(map(len, printed.splitlines())), 100)
        self.assertIn("b: observations = 200, b = 0.2", self.texts_of("designs-bias.svg"))
        vary["b"] += [0.3]
        self.covlab("run", self.write(small(replications=2, vary=vary)), "--out", "out", "--extend")
        self.assertIn("observations: 100, 200, 400", self.texts_of("designs-bias.svg"))
