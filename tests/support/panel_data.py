"""Small panels for the tests of lags, absorbed constants and serial errors."""
import csv
import random

from support.harness import Case, rows

PANEL = {"person": "id", "period": "t"}


def ragged(people, draw, seed=1, periods=6, gaps=0.15):
    """Rows in no order, with gaps. `draw(rng, own, x)` gives a row's outcomes from the person's normal number."""
    rng = random.Random(seed)
    table = []
    for person in range(people):
        own = rng.gauss(0, 1)
        for period in range(2001, 2001 + periods):
            x = 0.5 * own + rng.gauss(0, 1)
            row = {"id": f"p{person}", "t": period, "x": x, "z": rng.gauss(0, 1), **draw(rng, own, x)}
            if rng.random() > gaps:
                table.append(row)
    rng.shuffle(table)
    return table


def by_name(fit):
    return {one["name"]: one for one in fit["parameters"]}


class PanelCase(Case):
    def table(self, table, name="data.csv"):
        with open(self.here / name, "w", newline="") as file:
            writer = csv.DictWriter(file, list(table[0]))
            writer.writeheader()
            writer.writerows(table)
        return name

    def fitted(self, model, table, *words, status=0, **method):
        self.write({"model": model, "methods": [{"name": "m", **method}]}, "model.json")
        return self.fit("model.json", self.table(table), *words, status=status)

    def refusal(self, model, table, **method):
        self.write({"model": model, "methods": [{"name": "m", **method}]}, "model.json")
        return self.refused("fit", "model.json", self.table(table))

    def predicted(self, table, *words):
        self.covlab("predict", "fit", self.table(table, "new.csv"), "--out", "predicted.csv", *words)
        return rows(self.here / "predicted.csv")

    def drawn(self, config, *words):
        """One data set of a study, with numbers as numbers and None for an empty cell."""
        def cell(text):
            try:
                return float(text)
            except ValueError:
                return None if text in ("", "NA") else text
        self.write({**config, "study": {"replications": 1, **config["study"]}})
        self.covlab("simulate", "study.json", "--out", "drawn.csv", *words)
        return [{name: cell(text) for name, text in row.items()} for row in rows(self.here / "drawn.csv")]

    def summary(self, config):
        self.write(config)
        self.covlab("run", "study.json", "--out", "run")
        return rows(self.here / "run/summary.csv")

    def assert_same(self, fit, other, names=None, places=4):
        """Estimates and errors, to so many places of a standard error."""
        self.assertEqual(fit["status"], "converged", fit["message"])
        for name, one in by_name(fit).items():
            if one["fixed"] or (names and name not in names):
                continue
            twin = by_name(other)[name]
            self.assertAlmostEqual((one["estimate"] - twin["estimate"]) / twin["se"], 0, places - 1, name)
            self.assertAlmostEqual(one["se"] / twin["se"], 1, places - 1, name)

    def assert_recovers(self, fit, truth, largest_se):
        self.assertEqual(fit["status"], "converged", fit["message"])
        for name, value in truth.items():
            one = by_name(fit)[name]
            self.assertLess(abs(one["estimate"] - value), 3.5 * one["se"], one)
            self.assertLess(one["se"], largest_se, one)
