"""Summaries and reports."""
import html.parser
import random
import statistics
import xml.etree.ElementTree

from support.harness import HOSTILE, Case, hostile, rows, small


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.texts.append(data)


class Reports(Case):
    def test_names_stay_text(self):
        self.estimates(self.write(hostile()), "out")
        out = self.here / "out"
        page = Page((out / "report.html").read_text())
        self.assertFalse(page.tags & {"b", "script", "link", "img"})
        self.assertTrue(all(link.startswith("#") for link in page.links))
        self.assertLessEqual(set(HOSTILE), set(page.texts))
        for path in out.glob("*.csv"):
            for row in rows(path):
                self.assertFalse([cell for cell in (*row, *row.values()) if cell.startswith("=")])
        self.assertIn("'=1+1", {row["parameter"] for row in rows(out / "estimates.csv")})
        self.assertIn(r"a\_b\&c\%", (out / "table.tex").read_text())
        self.assertNotIn("<b>", (out / "table.md").read_text())
        plots = {path.name: xml.etree.ElementTree.parse(path) for path in out.glob("plots/*.svg")}
        self.assertLessEqual({"design-2-zip-1.svg", "design-1-distributions.svg",
                              "design-1-bias.svg", "designs-coverage.svg"}, set(plots))

    def test_the_summary_follows_from_the_raw_rows(self):
        self.estimates(self.write(small()), "out")
        raw = [row for row in rows(self.here / "out/estimates.csv")
               if (row["design"], row["method"], row["parameter"]) == ("2", "apart", "b")]
        estimates = [float(row["estimate"]) for row in raw]
        row = next(row for row in rows(self.here / "out/summary.csv")
                   if (row["design"], row["method"], row["parameter"]) == ("2", "apart", "b"))
        self.assertAlmostEqual(float(row["apb"]), 100 * abs(statistics.mean(estimates) / 0.7 - 1))
        self.assertAlmostEqual(float(row["re"]), statistics.mean(float(one["se"]) for one in raw)
                               / statistics.stdev(estimates))
        values = [float(fit["log_likelihood"]) for fit in rows(self.here / "out/fits.csv")[24:]]
        gaps = [apart - joint for joint, apart in zip(values[::2], values[1::2])]
        paired = next(row for row in rows(self.here / "out/differences.csv")
                      if (row["design"], row["quantity"]) == ("2", "log_likelihood"))
        self.assertAlmostEqual(float(paired["difference"]), statistics.mean(gaps))
        self.assertAlmostEqual(float(paired["difference_mcse"]), statistics.stdev(gaps) / 12 ** 0.5)

    def test_another_programs_estimates_give_the_same_summary_in_any_order(self):
        self.estimates(self.write(small()), "out")
        header, *lines = (self.here / "out/estimates.csv").read_text().splitlines()
        random.Random(1).shuffle(lines)
        self.write("\n".join([header] + lines), "theirs.csv")
        words = ["summarize", "theirs.csv", "--estimate", "estimate", "--se", "se", "--method",
                 "method", "--replication", "replication", "--truth", "truth", "--parameter",
                 "parameter", "--reference", "joint", "--out", "theirs"]
        self.assertIn("--by", self.refused(*words))
        self.covlab(*words, "--by", "design")
        ours, theirs = (sorted(tuple(row.values()) for row in rows(self.here / out / "summary.csv"))
                        for out in ("out", "theirs"))
        self.assertEqual(ours, theirs)

    def test_a_composite_likelihood_is_never_set_against_a_full_one(self):
        config = small()
        config["methods"][1] = {"name": "pairs", "estimator": "pairwise"}
        self.assertIn("(c)", self.covlab("run", self.write(config), "--out", "out").stdout)
        quantities = {row["quantity"] for row in rows(self.here / "out/differences.csv")}
        self.assertIn("seconds", quantities)
        self.assertNotIn("log_likelihood", quantities)

    def test_one_replication_gives_no_spread_and_no_nan(self):
        done = self.covlab("run", self.write(small(replications=1)), "--out", "out")
        self.assertEqual({row["fssd"] for row in rows(self.here / "out/summary.csv")}, {""})
        self.assertNotRegex(done.stdout + (self.here / "out/report.html").read_text(), r"nan\b|\binf\b")
