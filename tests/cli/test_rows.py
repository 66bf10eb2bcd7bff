"""No row is lost or invented, and no cell is taken for what it is not."""
import datetime
import json
import statistics

import openpyxl

from support.sheets import SheetCase, delimited, regression, workbook


class Rows(SheetCase):
    def count(self, content, config, *words):
        return json.loads(self.run_on(content, config, *words).stdout)["observations"]

    def commented(self, comments):
        lines = [f"{y},{comments.get(row, 'ok')},{row % 5}\n" for row, y in enumerate(self.y)]
        return ("y,comment,x\n" + "".join(lines)).encode()

    def test_a_stray_quote_swallows_no_row(self):
        for comment in ('"Too dear" I said', '"a" or "b" then', '5" disk', '"one\ntwo, three, 4"', '"a ""b""\nc"'):
            self.assertEqual(self.count(self.commented({3: comment, 9: 'he said "no"'}), regression("x")), 24)
        for comments in ({3: '"', 9: '"'}, {3: '"', 4: '"'}, {3: '"unfinished, sadly', 9: 'he said "no"'}):
            self.assertRegex(self.run_on(self.commented(comments), regression("x"), status=2).stderr, "line 5: a stray")
        self.assertEqual(self.count(self.commented({3: '"' + "a\n" * 99 + 'a"'}), regression("x")), 24)
        self.assertIn("limit of 100 lines",
                      self.run_on(self.commented({3: '"' + "a\n" * 100 + 'a"'}), regression("x"), status=2).stderr)

    def test_subtotals_of_any_statistic_above_or_below_their_groups(self):
        groups = {name: [[name, y, k * k] for k, y in enumerate(self.y[first:last])]
                  for name, first, last in (("North", 0, 11), ("Isle", 11, 12), ("South", 12, 24))}
        names = ["region", "y", "x"]
        clean = self.estimates_of(delimited([names] + sum(groups.values(), [])), regression("x", "region"))
        for label, statistic in (("{} Total", sum), ("Subtotal", sum), ("{} Average", statistics.mean),
                                 ("{} Count", len), ("Max {}", max), ("{} Min", min)):
            for is_above in (False, True):
                table = [names]
                for name, own in groups.items():
                    summary = [[label.format(name), *(round(statistic([row[k] for row in own]), 3) for k in (1, 2))]]
                    table += summary + own if is_above else own + summary
                for content in self.both(table):
                    self.assertEqual(self.estimates_of(content, regression("x", "region")), clean, label)
        self.assertEqual(self.count(content, regression("x"), "--totals", "keep"), 27)

    def test_rounded_unknown_and_unlabelled_summaries(self):
        data = [["N" if k < 7 else "Y", y] for k, y in enumerate(self.y)]
        total, mean, sd = (round(one(self.y), 3) for one in (sum, statistics.mean, statistics.stdev))
        first, second = (round(sum(y for _, y in part), 3) for part in (data[:7], data[7:]))
        for table in (data + [["SD", round(sd, 1)]], data + [["Mean", mean], ["Gini", 0.3]],
                      [["Total", total], ["Mean", mean], ["Std", sd]] + data, [["World", total]] + data,
                      data[:7] + [["", first]] + data[7:] + [["", second], ["", total]]):
            self.assertEqual(self.count(delimited([["answer", "y"]] + table), regression()), 24, table)

    def test_labels_that_are_data_stay(self):
        table = [["who", "y"]] + [[["N", "Y", "Y", "Y", "Max", "Total Oil"][k % 6], y] for k, y in enumerate(self.y)]
        for extra in ([], [["Total", round(sum(self.y), 3)]]):
            self.assertEqual(self.count(delimited(table + extra), regression()), 24)

    def test_other_words_for_missing_are_no_level(self):
        for word in ("N/A", "NULL", "<NA>", ".a", "\\N"):
            for content in self.both(self.table(g=["a", "b", word], x=[1, 2, 4, word])):
                self.assertEqual(self.count(content, regression("g", "x")), 12)
        for word in ("null", "n/a", '"'):
            content = workbook(self.table(g=["a", "b", word]))
            self.assertIn(f"line 4, column 'g': '{word}'", self.run_on(content, regression("g"), status=2).stderr)
            self.assertEqual(self.count(content, regression("g"), "--text", "g"), 24)

    def test_a_comparison_with_an_absent_level_gets_the_nearest(self):
        content = delimited(self.table(g=["North", "South"]))
        said = self.run_on(content, regression(data={"where": "g\u00a0!=\u00a0'Nroth'"})).stderr
        self.assertRegex(said, "no level 'Nroth'.*nearest is 'North'")
        self.assertEqual(self.run_on(content, regression(data={"where": "g != 'north'"})).stderr, "")

    def test_dates_are_the_same_day_numbers_however_they_are_stored(self):
        days = [datetime.datetime(2020, 1, 20, 12) + datetime.timedelta(k) for k in range(24)]
        clean = self.estimates_of(delimited(self.table(day=[43850.5 + k for k in range(24)], x=[1, 2, 4])),
                                  regression("day", "x"))
        for year, iso_dates in ((1904, False), (1904, True), (1899, True)):
            book = openpyxl.Workbook(iso_dates=iso_dates)
            book.epoch = datetime.datetime(1904, 1, 1) if year == 1904 else book.epoch
            book.create_sheet("lists").append(["a"])
            book["lists"].sheet_state = "hidden"
            content = workbook(self.table(day=days, x=[1, 2, 4]), book=book)
            self.assertEqual(self.estimates_of(content, regression("day", "x")), clean)

    def test_a_workbooks_postcodes_are_levels(self):
        found = self.estimates_of(workbook(self.table(zip=["02139", "10027", "94305"])), regression("zip"))
        self.assertEqual(list(found), ["y:const", "y:zip=10027", "y:zip=94305", "sd(y)"])

    def test_zstd(self):
        plain = delimited(self.table())
        # A frame of one block that is stored as it is (RFC 8878).
        packed = b"\x28\xb5\x2f\xfd\x00\x00" + (len(plain) << 3 | 1).to_bytes(3, "little") + plain
        self.assertEqual(self.count(packed, regression()), 24)
        self.assertIn("cut short", self.run_on(packed[:-14], regression(), status=2).stderr)
