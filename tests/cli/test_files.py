"""Files as people save them give the clean file's estimates, or a message that names the cause."""
import gzip
import json
import os
import random
import resource
import signal
import subprocess
import time
import unittest

import openpyxl

from support.harness import BUILD, COVLAB, Case, rows, small

MODEL = {"model": {"family": "probit", "correlated": "none", "outcomes": [
    {"name": "mode", "type": "binary", "levels": ["bus", "café"], "on": ["income", "région"]},
    {"name": "rank", "type": "ordinal", "levels": [1, 2, 3], "on": ["age"]}]}}
NAMES = ["mode", "rank", "income", "age", "région"]


def sample():
    draw = random.Random(1)
    return [[draw.choice(["bus", "café"]), draw.choice([1, 2, 3]), round(draw.uniform(500, 90000), 2),
             None if row % 11 == 3 else round(draw.uniform(-2, 2), 3),
             draw.choice(["north east", "south"])] for row in range(60)]


def text(separator=",", cell=str, missing="", names=NAMES, end="\n", before=lambda row: []):
    lines = [names] + [before(row) + [missing if value is None else cell(value) for value in values]
                       for row, values in enumerate(sample(), 1)]
    return "".join(separator.join(line) + end for line in lines)


def floats(form):
    return lambda value: form(value) if isinstance(value, float) else str(value)


def quoted(value):
    return f'"{value}"' if isinstance(value, str) else str(value)


GERMAN = str.maketrans(",.", ".,")
FORMS = {
    "a byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text("\t").encode("utf-16"),
    "UTF-16BE without a mark": text().encode("utf-16-be"),
    "Windows-1252": text().encode("cp1252"),
    "CRLF": text(end="\r\n"),
    "CR": text(end="\r"),
    "no last line end": text().rstrip(),
    "semicolons": text(";"),
    "tabs": text("\t"),
    "aligned spaces": text(" ", lambda value: quoted(value).rjust(14), "NA"),
    "decimal commas": text(";", floats(lambda x: str(x).replace(".", ","))),
    "quoted decimal commas": text(",", floats(lambda x: quoted(str(x).replace(".", ",")))),
    "thousands commas": text(",", floats(lambda x: quoted(f"{x:,}"))),
    "thousands points": text(";", floats(lambda x: f"{x:,}".translate(GERMAN))),
    "thousands spaces": text(";", floats(lambda x: f"{x:,}".replace(",", "\u00a0"))),
    "quoted cells": text(",", lambda value: quoted(str(value)), '""', [quoted(n) for n in NAMES]),
    "padding": text(" , ", lambda value: f" {quoted(value)}  "),
    "a title": "Travel survey, 2020\n\n" + text(),
    "a title padded by a spreadsheet": "Travel survey,,,,\n,,,,\n" + text(),
    "sep=": "sep=|\n" + text("|"),
    "empty rows": text(end="\n,,,,\n\n"),
    "trailing separators": text(end=",,\n"),
    "trailing separators in the data only": text(end=",\n").replace(",\n", "\n", 1),
    "write.csv": text(",", quoted, "NA", ['""'] + NAMES, before=lambda row: [f'"{row}"']),
    "write.table": text(" ", quoted, "NA", before=lambda row: [f'"{row}"']),
    "other letter case": text(cell=lambda value: str(value).upper(), names=[n.upper() for n in NAMES]),
    "2.0 for 2": text(cell=lambda value: str(float(value) if isinstance(value, int) else value)),
    "gzip": gzip.compress(text().encode()),
    **{f"{word} for missing": text(missing=word) for word in ("NA", ".", "NaN", "#N/A")},
}


class Forms(Case):
    def setUp(self):
        super().setUp()
        self.write(MODEL, "model.json")
        self.clean = self.result(self.save(text()))

    def save(self, content, name="data"):
        (self.here / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def result(self, data, *words, config="model.json", **options):
        fit = json.loads(self.covlab("fit", config, data, "--json", *words, **options).stdout)
        return fit["statistics"]["rows_read"], fit["notes"]["left_out"], [
            (parameter["estimate"], parameter["se"]) for parameter in fit["parameters"]]

    def test_every_form_of_text(self):
        self.assertEqual(self.clean[:2], (60, "6 rows missing age"))
        for name, content in FORMS.items():
            with self.subTest(name):
                self.assertEqual(self.result(self.save(content)), self.clean)
        self.assertEqual(self.result("-", input=text()), self.clean)
        self.assertEqual(self.result(self.save(text()), env={**os.environ, "LC_ALL": "de_DE.UTF-8"}),
                         self.clean)

    def test_a_workbook(self):
        book = openpyxl.Workbook()
        sheet = book.create_sheet("Data")
        for row in [["Travel survey"], [], NAMES] + sample():
            sheet.append([None] + row)
        book.save(self.here / "book.xlsx")
        self.assertEqual(self.result("book.xlsx"), self.clean)
        book.active.append(["Notes"])
        book.save(self.here / "book.xlsx")
        self.assertIn("Sheet, Data. Choose one with --sheet", self.refused("fit", "model.json", "book.xlsx"))
        self.assertEqual(self.result("book.xlsx", "--sheet", "Data"), self.clean)
        sheet["D9"] = "=1+1"
        book.save(self.here / "book.xlsx")
        self.assertIn("line 9, column 'income'", self.refused("fit", "model.json", "book.xlsx", "--sheet", 2))

    def test_two_readings_name_the_option_that_settles_them(self):
        model = self.write({"model": {"family": "probit", "outcomes": [
            {"name": "y", "type": "continuous", "on": []}]}}, "mean.json")
        for mark, point, comma in ((".", 2.5, 2500), (",", 2500, 2.5)):
            data = self.save(f"y;z\n1{mark}500;a\n2{mark}000;b\n4{mark}000;c\n")
            self.assertRegex(self.refused("fit", model, data), "line 2, column 'y'.*--decimal")
            for option, mean in (("point", point), ("comma", comma)):
                self.assertAlmostEqual(self.fit(model, data, "--decimal", option)["parameters"][0]["estimate"], mean)
        data = self.save(text().replace("south", "South", 1))
        self.assertIn("--case", self.refused("fit", "model.json", data))
        self.assertAlmostEqual(self.result(data, "--case", "merge")[2][1][0], self.clean[2][1][0])
        data = self.save(text(missing="-99"))
        self.assertEqual(self.result(data, "--missing=-99"), self.clean)
        self.assertEqual(self.result(self.save(text().encode("cp850")), "--encoding", "CP850"), self.clean)

    def test_what_would_be_a_silent_misread_is_refused(self):
        income = str(sample()[7][2])
        faults = {"line 9, column 'income'": text().replace(income, income + " USD"),
                  "line 9 has 6 cells": text().replace(income, income.replace(".", ",")),
                  "line 9, column 'income': '": text(";").replace(income, income.replace(".", ",")),
                  "line 9: a double quote": text().replace(income, '"' + income),
                  "not a unique row name": "mode,rank,income\n" + "bus,1,2,5\n" * 9,
                  "cut short": gzip.compress(text().encode())[:-30],
                  "line 3 is not UTF-8": "a,b\n1,é\n".encode() + "2,é\n".encode("cp1252"),
                  "no line of column names": "1,2\n3,4\n",
                  "not text": b"a,b\n\x00\x01\x02"}
        for expected, content in faults.items():
            with self.subTest(expected):
                self.assertIn(expected, self.refused("fit", "model.json", self.save(content)))

    def test_a_column_whose_name_begins_like_the_sep_hint(self):
        header, *lines = text().splitlines()
        content = f"sep=x,{header}\n" + "".join(f"1,{line}\n" for line in lines)
        self.assertEqual(self.result(self.save(content)), self.clean)

    def test_configs_from_windows_editors(self):
        config = "// a comment\n" + json.dumps(MODEL, indent=1, ensure_ascii=False)
        for encoding in ("utf-8-sig", "utf-16", "cp1252"):
            self.save(config.replace("\n", "\r\n").encode(encoding), "windows.json")
            self.assertEqual(self.result("data", config="windows.json"), self.clean)

    def test_the_other_commands_use_the_same_reader(self):
        self.save(FORMS["decimal commas"].encode("utf-16"))
        self.fit("model.json", "data", "--out", "saved")
        self.assertEqual(len(self.covlab("predict", "saved", "data").stdout.splitlines()), 61)
        study = small(observations=60, covariates=[{"file": "data", "columns": ["income"],
                                                    "read": {"decimal": "comma"}},
                                                   {"name": "x", "expression": "income/50000"}])
        self.assertIn(str(sample()[0][2]), self.covlab("simulate", self.write(study)).stdout)
        self.save(gzip.compress(b"rep;method;b\n1;a;0,5\n2;a;1,5\n"))
        self.covlab("summarize", "data", "--estimate", "b", "--method", "method", "--replication", "rep",
                    "--truth", 0, "--out", "out")
        self.assertEqual([(row["mean"], row["apb"]) for row in rows(self.here / "out/summary.csv")], [("1", "")])


class Ends(Case):
    def test_a_closed_pipe_still_saves_the_fit(self):
        process = subprocess.Popen([COVLAB, "fit", self.write(small()), "--replication", "1", "--out", "saved"],
                                   cwd=self.here, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        process.stdout.close()
        self.assertEqual((process.stderr.read(), process.wait()), (b"", 0))
        process.stderr.close()
        self.assertTrue((self.here / "saved/fit.json").exists())

    def test_ctrl_c_during_a_fit(self):
        config = small(observations=5000)
        config["methods"][0].update(se="bootstrap", resamples=100000)
        with subprocess.Popen([COVLAB, "fit", self.write(config), "--replication", "1", "--out", "saved"],
                              cwd=self.here, stderr=subprocess.PIPE, text=True) as process:
            while not (self.here / "saved").exists():
                self.assertIsNone(process.poll())
                time.sleep(0.01)
            process.send_signal(signal.SIGINT)
            self.assertEqual((process.stderr.read(), process.wait()), ("covlab: interrupted\n", 1))

    def test_a_folder_that_cannot_be_written(self):
        self.write("", "file")
        self.assertIn("cannot make the folder", self.refused("run", self.write(small()), "--out", "file/out"))

    def test_fewer_rows_than_parameters_and_a_level_emptied_by_dropped_rows(self):
        self.write("t,y,x\n1,1,1\n0,2,\n1,3,3\n", "few.csv")
        self.assertIn("fewer than the model's 5", self.refused("fit", self.write(small()), "few.csv"))
        self.write("t,y,x\n0,2,\n" + "".join(f"1,{k % 3},{k}\n" for k in range(9)), "one.csv")
        self.assertIn("level '0' of 't' never occurs", self.refused("fit", "study.json", "one.csv"))

    @unittest.skipIf("sanitized" in BUILD.name, "the address sanitizer reserves terabytes")
    def test_each_limit_is_a_clear_refusal_under_a_memory_cap(self):
        def message(*words):
            return self.covlab(*words, status=2, preexec_fn=lambda: resource.setrlimit(
                resource.RLIMIT_AS, (1 << 30, 1 << 30))).stderr

        def model(**keys):
            return self.write({"model": {"family": "probit", **keys}})

        plain = {"name": "y", "type": "continuous", "on": []}
        self.assertIn("2 MB", message("check", self.write("[" + "1," * 2000000 + "1]")))
        self.assertIn("not an object", message("check", self.write("[" + "1," * 1000000 + "1]")))
        self.assertIn("64 outcomes", message("check", model(
            outcomes=[{**plain, "name": f"y{k}"} for k in range(65)])))
        self.assertIn("10000 terms", message("check", model(
            outcomes=[{"name": "y", "type": "continuous", "mean": "x+" * 200000 + "x"}])))
        self.write("y\n" + "\n".join(map(str, range(2000))), "many.csv")
        self.assertIn("1000 different", message("fit", model(outcomes=[{**plain, "type": "ordinal"}]), "many.csv"))
        (self.here / "bomb.gz").write_bytes(gzip.compress(b"0" * (1 << 24)) * 80)
        self.assertIn("limit of 1 GB", message("fit", model(outcomes=[plain]), "bomb.gz"))
        self.write("".join(f"c{k}," for k in range(30000)) + "y\n" + "1," * 30000 + "1\n", "wide.csv")
        self.assertIn("limit is 20000", message("fit", "study.json", "wide.csv"))


class NothingLost(Case):
    MEAN = {"model": {"family": "probit", "outcomes": [{"name": "y", "type": "continuous", "on": []}]}}
    COLUMNS = ("--estimate", "est", "--method", "m", "--replication", "r", "--truth", "t")

    def test_a_row_that_is_only_called_average_stays(self):
        model = {"model": {"family": "probit", "outcomes": [{"name": "y", "type": "continuous", "on": ["year"]}]}}
        lines = "rating,year,y\n" + "Good,2019,1\nPoor,2020,2\nGood,2022,6\n" * 3
        for last, count in (("Average,2021,9.9\n", 10), ("Average,2020.33,3\n", 9)):
            self.assertEqual(self.fit(self.write(model), self.write(lines + last, "d.csv"))["observations"], count)

    def test_an_empty_text_between_spaces_is_a_cell(self):
        data = self.write('"g" "y"\n"1" "a" 1\n"2" "" 2\n"3" "say ""hi""" 6\n', "d.txt")
        self.assertAlmostEqual(self.fit(self.write(self.MEAN), data)["parameters"][0]["estimate"], 3)

    def test_covariates_with_a_note_and_an_infinity_come_back_from_simulate(self):
        self.write("x;z\n1,5;2,5\n;see below\n2,5;3,5\n", "noted.csv")
        self.write("low\n-Inf\n1\n-Inf\n", "open.csv")
        config = self.write({
            "model": {"family": "custom", "parameters": ["b"], "log_likelihood": "log_dnorm(y, b + (low > 0), 1)",
                      "outcomes": [{"name": "y", "draw": "normal(b + (low > 0), 1)"}]},
            "study": {"replications": 1, "observations": 3, "truth": {"b": 1},
                      "covariates": [{"file": "noted.csv", "columns": ["x"]}, {"file": "open.csv"}]}})
        self.covlab("simulate", config, "--out", "d.csv")
        self.assertEqual(self.fit(config, "d.csv")["parameters"], self.fit(config, "--replication", 1)["parameters"])

    def test_no_output_replaces_an_input(self):
        data = self.write("x,y\n1,1\n2,2\n3,4\n", "d.csv")
        study = self.write(self.MEAN | {"study": {
            "replications": 2, "observations": 3, "truth": {"y:const": 0, "sd(y)": 1},
            "covariates": [{"file": "d.csv", "columns": ["x"]}]}})
        self.covlab("fit", study, data, "--out", "fit")
        (self.here / "link.csv").symlink_to(data)
        for words in (("predict", "fit", data, "--out", "link.csv"), ("predict", "fit", data, "--out", "fit/fit.json"),
                      ("simulate", study, "--out", "d.csv"), ("simulate", study, "--out", study)):
            before = (self.here / words[-1]).read_bytes()
            self.assertIn("is an input", self.refused(*words))
            self.assertEqual((self.here / words[-1]).read_bytes(), before)

    def test_no_command_writes_over_a_users_file(self):
        (self.here / "out").mkdir()
        self.write("r,m,est,t\n1,a,11,10\n2,a,9,10\n", "e.csv")
        study = self.write(self.MEAN | {"study": {"replications": 2, "observations": 9,
                                                  "truth": {"y:const": 0, "sd(y)": 1}}})
        for name, words in (("coefficients.csv", ("fit", study, "out/coefficients.csv")), ("paths.csv", ("run", study)),
                            ("table.tex", ("summarize", "e.csv", *self.COLUMNS))):
            own = self.write("y\n1\n2\n4\n", "out/" + name)
            self.assertIn("would be overwritten", " ".join(self.refused(*words, "--out", "out").split()))
            self.assertEqual(own.read_text(), "y\n1\n2\n4\n")
            own.unlink()

    def test_a_summary_replaces_an_earlier_one_whole(self):
        self.write("r,m,est,t,p\n1,a,11,10,0.5\n2,a,9,10,0.01\n", "e.csv")
        for more in (("--p", "p"), ()):
            self.covlab("summarize", "e.csv", *self.COLUMNS, *more, "--out", "out")
            self.assertEqual((self.here / "out/tables/tests.csv").exists(), bool(more))

    def test_a_link_is_written_through(self):
        (self.here / "link.csv").symlink_to(self.write("old", "real.csv"))
        study = self.MEAN | {"study": {"replications": 1, "observations": 9, "truth": {"y:const": 0, "sd(y)": 1}}}
        self.covlab("simulate", self.write(study), "--out", "link.csv")
        self.assertEqual(len((self.here / "real.csv").read_text().splitlines()), 10)
