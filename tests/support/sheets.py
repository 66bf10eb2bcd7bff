"""Small tables as text files and workbooks."""
import csv
import io
import json
import random
import zipfile

import openpyxl

from support.harness import Case


def regression(*on, **keys):
    return {"model": {"family": "probit", "outcomes": [{"name": "y", "type": "continuous", "on": list(on)}], **keys}}


def delimited(table, delimiter=",", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **options).writerows(table)
    return text.getvalue().encode()


def workbook(table, merged=(), book=None):
    book = book or openpyxl.Workbook()
    for row in table:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


class SheetCase(Case):
    def setUp(self):
        super().setUp()
        self.draw = random.Random(5)
        self.y = [round(self.draw.gauss(10, 2), 3) for _ in range(24)]

    def run_on(self, content, config, *words, command="fit", status=0):
        (self.here / "data").write_bytes(content)
        more = ["--json"] if command == "fit" else []
        return self.covlab(command, self.write(config), "data", *more, *words, status=status)

    def estimates_of(self, *arguments):
        fit = json.loads(self.run_on(*arguments).stdout)
        return {parameter["name"]: (parameter["estimate"], parameter["se"]) for parameter in fit["parameters"]}

    def table(self, **columns):
        """y, and these columns with their values repeated."""
        return [["y", *columns]] + [[y, *(values[row % len(values)] for values in columns.values())]
                                    for row, y in enumerate(self.y)]

    def both(self, table):
        return delimited(table), workbook(table)
