"""A column means what its author meant, in text files and workbooks alike."""
import bz2
import csv
import gzip
import io
import json
import lzma
import statistics
import unicodedata
import zipfile

from support.harness import rows, small
from support.sheets import SheetCase, delimited, regression, workbook, zipped

NOISE = ["1,3", "2,4", "1.234,5", "n/a", "$4.00", 'say "no"', "a;b", "a|b", "TRUE", "Inf", "", "", "Total", "7", "é",
         "two\nlines", "C:\\", "-99", "# x", "1.5"]


class Columns(SheetCase):
    def test_random_tables_in_every_dialect_with_unused_noise_give_the_same_fit(self):
        config = regression("x", "town", "flag", data={"person": "id"})
        config["methods"] = [{"name": "ml", "se": "cluster"}]
        draw = self.draw
        for trial in range(60):
            clean = [[round(draw.gauss(0, 3), 4), round(draw.uniform(1, 2), 3) if row != 3 else None,
                      draw.choice(["Zürich", "St Gallen", "Αθήνα"]), draw.random() < 0.5,
                      str(202401150000000000 + row // 2)] for row in range(40)]
            names = ["y", "x", "town", "flag", "id"]
            expected = self.estimates_of(delimited([names] + clean), config)
            form = draw.choice([",", ";", "\t", "|", "workbook"])
            comma = form in ";\t" and draw.random() < 0.5
            absent = draw.choice([None, "NA", -99.0, "NULL", "N/A", ".a", "\\N"])

            def written(value):
                if value is None:
                    value = absent
                if isinstance(value, float) and comma:
                    return str(value).replace(".", ",")
                if isinstance(value, str):
                    value = unicodedata.normalize(draw.choice(["NFC", "NFD"]), value)
                    return value.replace(" ", draw.choice([" ", "\u00a0"]))
                return str(value) if isinstance(value, bool) else value

            table = [names] + [[written(value) for value in row] for row in clean]
            y, x = ([row[k] for row in clean if row[k] is not None] for k in (0, 1))
            for label, statistic in draw.sample([("Total", sum), ("N", len), ("Max", max), ("SD", statistics.stdev),
                                                 ("Median", statistics.median)], draw.randrange(3)):
                table.insert(draw.choice([1, len(table)]),
                             [written(round(statistic(values), 6)) for values in (y, x)] + [label, None, None])
            for _ in range(draw.randrange(4)):
                at = draw.randrange(len(table[0]) + 1)
                for number, row in enumerate(table):
                    noise = draw.choice(NOISE) if row[-1] is not None and None not in row[-4:-1] else None
                    row.insert(at, noise if number else draw.choice(["Comment", "Comment", "z"]))
            table += [["Source: our survey"]] * draw.randrange(2)
            if form == "workbook":
                content = workbook(table)
            else:
                content = delimited(table, form, quoting=draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
                                    lineterminator=draw.choice(["\n", "\r\n"]))
                content = content.decode().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"]))
                content = draw.choice([content, gzip.compress(content) + bytes(draw.randrange(600))])
            content = draw.choice([content, content, lzma.compress(content), bz2.compress(content),
                                   zipped({"folder/data": content, "__MACOSX/._data": "x"})])
            with self.subTest(trial=trial, form=form):
                self.assertEqual(self.estimates_of(content, config, *["--missing=-99"] * (absent == -99)), expected)

    def test_ids_are_text_unless_numbers_lose_nothing(self):
        config = regression(data={"person": "id"})
        for ids, count in ((["1.1", "1.10", "7", "007"], 4), (["aB", "Ab", "ab"], 3)):
            for content in self.both(self.table(id=ids)):
                fit = json.loads(self.run_on(content, config, "--case", "merge").stdout)
                self.assertEqual(fit["statistics"]["clusters"], count)
        config["model"]["data"]["where"] = "id < 3"
        fit = json.loads(self.run_on(delimited(self.table(id=["01", "02", "03"])), config).stdout)
        self.assertEqual(fit["observations"], 16)
        done = self.run_on(delimited(self.table(id=["2.02401E+17", "2.02402E+17"])), regression(data={"person": "id"}))
        self.assertIn("rounded before it was saved", done.stderr)

    def test_a_stored_number_is_not_read_again_as_text(self):
        table = self.table(x=[1.459, 1.529, "1,5"])
        slope = self.estimates_of(delimited(self.table(x=[1.459, 1.529, 1.5])), regression("x"))
        self.assertEqual(self.estimates_of(workbook(table), regression("x")), slope)
        self.assertEqual(self.estimates_of(workbook(table), regression("x"), "--decimal", "comma"), slope)

    def test_notes_in_the_margin_and_under_the_data_have_no_say(self):
        clean = self.estimates_of(delimited(self.table(x=[1, 2, 4])), regression("x"))
        table = [["name", *row] for row in self.table(x=[1, 2, 4])]
        table[4] += ["check this", "and this", "and that", "too"]
        table += [[], ["Source: our survey"]]
        padded = [row + [""] * (7 - len(row)) for row in table]
        for content in (*self.both(table), delimited(padded)):
            done = self.run_on(content, regression("x"))
            self.assertEqual(json.loads(done.stdout)["statistics"]["rows_read"], 24)
            self.assertEqual(self.estimates_of(content, regression("x")), clean)
        self.assertIn("Did you mean 'name'", self.run_on(delimited(padded), regression("nam"), status=2).stderr)
        twice = [row + row[1:] for row in self.table(x=[1, 2])]
        self.assertIn("both named 'x'", self.run_on(workbook(twice), regression("x"), status=2).stderr)

    def test_missing_replaces_the_usual_list_with_a_warning(self):
        for content in self.both(self.table(g=["a", "b", "NA"], x=[1, -99.0, 2, 5])):
            done = self.run_on(content, regression("g", "x"), "--missing=-99")
            self.assertEqual(json.loads(done.stdout)["observations"], 18)
            self.assertIn("'NA' counts as a value", done.stderr)

    def test_true_and_false_are_one_and_zero(self):
        def model(term):
            return {"model": {"family": "probit", "parameters": ["a", "b"],
                              "outcomes": [{"name": "y", "type": "continuous", "mean": f"a + b*{term}"}]}}
        clean = self.estimates_of(delimited(self.table(flag=[1, 0, 0])), model("flag"))
        for flags in (["TRUE", "FALSE", "FALSE"], ["True", "False", "FALSE"], [True, False, False]):
            for content in self.both(self.table(flag=flags)):
                for term in ("flag", "(flag == 'TRUE')", "(flag == TRUE)", "(flag > 0)"):
                    self.assertEqual(self.estimates_of(content, model(term)), clean)

    def test_inf_is_an_open_limit_and_nothing_else(self):
        config = {"model": {"family": "probit", "outcomes": [
            {"name": "k", "type": "grouped", "on": [], "lower": "lo", "upper": "hi"}]}}
        clean = self.estimates_of(delimited(self.table(lo=["", 0, 1, "", 0], hi=[0, 1, "", "", 2])), config)
        for content in self.both(self.table(lo=["-Inf", 0, 1, "-inf", 0], hi=[0, 1, "Inf", "inf", 2])):
            self.assertEqual(self.estimates_of(content, config), clean)
            self.assertIn("column 'hi': the value is infinite", self.run_on(content, regression("hi"), status=2).stderr)

    def test_amounts_and_numbers_among_words_are_no_factor_unless_named(self):
        for values, expected in ((["$5.00", "$1,200.50"], "amount"), (["5,00 €", "7,50 €"], "amount"),
                                 (["12%", "7.5%", "0"], "amount"), (["CHF 5", "CHF 7"], "amount"),
                                 (["n/a", "n/a", "refused", "n/a", 2], "n/a, refused"),
                                 (["k.A.", "k.A.", "k.A.", 1, 2], "k.A.")):
            for content in self.both(self.table(x=values)):
                self.assertIn(expected, self.run_on(content, regression("x"), status=2).stderr)
                self.assertEqual(len(self.estimates_of(content, regression("x"), "--text", "x")), len(set(values)) + 1)
        brackets = delimited(self.table(x=["under $50", "$50-$100", "$100+"]))
        self.assertEqual(len(self.estimates_of(brackets, regression("x"))), 4)

    def test_rows_of_totals_are_left_out_with_a_word(self):
        table = [[number, *row] for number, row in enumerate(self.table(x=[1, 2, 4]))]
        table[0][0] = "id"
        clean = self.estimates_of(delimited(table), regression("x"))
        total, mean = ["Total", sum(self.y), 56], ["Mean", round(statistics.mean(self.y), 2), 2.33]
        for extra in ([total], [total, mean], [mean], [[None, *total[1:]]], [[None, "Summe", 56]]):
            for content in self.both(table + extra):
                self.assertRegex(self.run_on(content, regression("x")).stderr, "lines? 26.* totals")
                self.assertEqual(self.estimates_of(content, regression("x")), clean)
        brand = json.loads(self.run_on(delimited(table + [["Total", 13.5, 4]]), regression("x")).stdout)
        self.assertEqual(brand["observations"], 25)

    def test_case_is_compared_in_any_script(self):
        for content in self.both(self.table(g=["Москва", "МОСКВА", "ΟΔΌΣ", "οδός"])):
            self.assertIn("--case", self.run_on(content, regression("g"), status=2).stderr)
            self.assertEqual(len(self.estimates_of(content, regression("g"), "--case", "merge")), 3)

    def test_further_rows_of_headers(self):
        table = self.table(x=[1, 2, 4])
        clean = self.estimates_of(delimited(table), regression("x"))
        questions, ids = ["How satisfied are you?", "Your age"], ['{"ImportId":"QID1"}', '{"ImportId":"QID2"}']
        for content in self.both([table[0], questions, ids, *table[1:]]):
            self.assertEqual(self.estimates_of(content, regression("x")), clean)
        for content in self.both([table[0], questions, *table[1:]]):
            self.assertIn("--skip 1", self.run_on(content, regression("x"), status=2).stderr)
            self.assertEqual(self.estimates_of(content, regression("x"), "--skip", 1), clean)
        for delimiter in " ,":
            lines = delimited(table, delimiter).decode()
            content = f"# made by numpy today\n# {lines}# the end\n".encode()
            self.assertEqual(self.estimates_of(content, regression("x")), clean)

    def test_escaped_quotes_and_a_code_page_that_holds_back_its_last_letter(self):
        lines = ['"y" "g"'] + [f'"{row}" {y} "' + ['5\\"', 'say \\"no\\" now'][row % 2] + '"'
                               for row, y in enumerate(self.y)]
        self.assertIn('y:g=say "no" now', self.estimates_of("\n".join(lines).encode(), regression("g")))
        content = delimited(self.table(g=["Hue", "Ha"])).rstrip().decode().encode("cp1258")
        self.assertEqual(len(self.estimates_of(content, regression("g"), "--encoding", "WINDOWS-1258")), 3)

    def test_merged_cells_escapes_and_parts_in_other_places(self):
        table = [["Our survey"]] + [["a" if row < 12 else "b\nc", y] for row, y in enumerate(self.y)]
        table.insert(1, ["g", "y"])
        clean = self.estimates_of(delimited(table[1:]), regression("g"))
        moved = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(workbook(table, ["A1:B1", "A3:A14", "A15:A26"]))) as old:
            with zipfile.ZipFile(moved, "w") as new:
                for name in old.namelist():
                    content = old.read(name).replace(b"xl/", b"book/").replace(b"b\nc", b"b_x000D_\nc")
                    new.writestr(name.replace("xl/", "book/"), content)
        self.assertEqual(self.estimates_of(moved.getvalue(), regression("g")), clean)

    def test_formats_that_are_not_read_are_named(self):
        plain = delimited(self.table())
        for content, expected in ((lzma.compress(plain)[:-20], "cut short"), (bz2.compress(plain)[:-9], "cut short"),
                                  (zipped({"a.csv": plain, "b.csv": plain}), "a.csv, b.csv"),
                                  (b'[\n {"y": 1},\n {"y": 2}]', "is JSON"),
                                  (gzip.compress(b"X\n\0\0\0\3\0\4"), "an R file"),
                                  (gzip.compress(b"RDX3\nX\n\0\0\0\3"), ".RData")):
            self.assertIn(expected, self.run_on(content, regression(), status=2).stderr)

    def test_one_sum_can_hold_the_most_parameters(self):
        names = [f"b{k}" for k in range(4999)]
        config = {"model": {"family": "probit", "parameters": names, "outcomes": [
            {"name": "y", "type": "continuous", "mean": " + ".join(f"{name}*x" for name in names)}]}}
        self.assertIn("5000 free parameters", self.covlab("check", self.write(config)).stdout)

    def test_check_describes_each_used_column(self):
        table = self.table(g=["a", "b", "b", ""], id=["p", "q"], unused=[1])
        done = self.run_on(delimited(table), regression("g", data={"person": "id"}), "--out", "out", command="check")
        self.assertNotIn("unused", done.stdout)
        y, g, a, b, ids = rows(self.here / "out/columns.csv")
        self.assertAlmostEqual(float(y["Std. dev."]), statistics.stdev(self.y), 3)
        self.assertEqual([float(y["Min"]), float(y["Max"])], [min(self.y), max(self.y)])
        self.assertEqual([g["Read as"], g["Missing"], b["Count"], a["%"], ids["Read as"]],
                         ["text, 2 levels", "6", "12", "33.3", "2 ids"])

    def test_a_study_draws_the_same_data_whatever_else_its_covariate_file_holds(self):
        # The first value is that of format 1, whose reader knew neither Inf nor lookalike levels.
        self.write("x,limit,town\n" + "".join(f"{k / 4},Inf,St\u00a0Gallen\n{k},1.50,St Gallen\n" for k in range(9)),
                   "x.csv")
        study = small(observations=18, covariates=[{"file": "x.csv", "columns": ["x"]}])
        first = next(csv.DictReader(io.StringIO(self.covlab("simulate", self.write(study)).stdout)))
        self.assertAlmostEqual(float(first["y"]), 1.376584372088215, 12)
