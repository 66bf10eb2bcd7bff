"""Who a study draws: clusters, samples of a population, missing cells, and people and designs from files."""
import collections
import statistics

from support.panel_data import PANEL, PanelCase, by_name

X = {"name": "x", "distribution": "normal"}
LINE = {"family": "probit", "parameters": ["k", "b"],
        "outcomes": [{"name": "y", "type": "continuous", "mean": "k + b*x"}]}
TRUTH = {"k": 1, "b": 1, "sd(y)": 1}


def line(model=None, methods=({"name": "m"},), **study):
    return {"model": LINE | (model or {}), "methods": list(methods),
            "study": {"replications": 1, "covariates": [X], "truth": TRUTH, **study}}


def distinct(table, *names):
    return len({tuple(row[name] for name in names) for row in table})


def counts(table, name):
    return list(collections.Counter(row[name] for row in table).values())


class Clusters(PanelCase):
    def test_sizes_are_equal_or_stated(self):
        self.assertEqual(counts(self.drawn(line(observations=11, clusters=3)), "cluster"), [3, 4, 4])
        self.assertEqual(counts(self.drawn(line(cluster_sizes=[2, 5])), "cluster"), [2, 5])
        table = self.drawn(line({"data": {"cluster": "school"}}, clusters=3, cluster_sizes=[2, 5], periods=2))
        self.assertEqual(counts(table, "school"), [4, 10, 4])
        self.assertEqual(distinct(table, "school", "person"), 9)

    def test_a_covariate_is_drawn_once_for_each_group(self):
        levels = {"a": "cluster", "c": "period", "d": ["cluster", "period"], "e": "person", "f": "half"}
        table = self.drawn(line(observations=12, clusters=3, periods=2, burn_in=1, covariates=[
            X, {"name": "half", "expression": "person > 6"}, *({**X, "name": n, "by": levels[n]} for n in levels)]))
        for name, count in zip(levels, (3, 2, 6, 12, 2)):
            by = levels[name] if isinstance(levels[name], list) else [levels[name]]
            self.assertEqual((distinct(table, name), distinct(table, name, *by)), (count, count))

    def test_a_shock_by_cluster_inflates_the_variance_as_moulton_found(self):
        summary = self.summary(line(
            {"data": {"cluster": "cluster"}}, [{"name": "m", "estimator": "ols", "se": "classical"}],
            replications=600, cluster_sizes=9, vary={"clusters": [40]}, redraw_covariates=True,
            covariates=[{**X, "by": "cluster"}, {**X, "name": "shock", "by": "cluster"}],
            true_model={"outcomes": {"y": {"mean": "k + b*x + shock"}}}))
        row = next(row for row in summary if row["parameter"] == "b")
        self.assertAlmostEqual(float(row["fssd"]) / float(row["ase"]), (1 + 8 * 0.5) ** 0.5, delta=0.2)


class Samples(PanelCase):
    def test_each_unit_is_included_as_often_as_its_weight_says(self):
        config = line(observations=8, covariates=[{"name": "x", "distribution": "index"}], replications=150,
                      sample={"size": 4, "probability": "if(x == 8, 100, x - 1)"})
        tables = [self.drawn(config, "--replication", r + 1) for r in range(150)]
        self.assertEqual({distinct(table, "x") for table in tables}, {4})
        seen = collections.Counter(row["x"] for table in tables for row in table)
        for x in range(1, 9):
            chance = 1 if x == 8 else 3 * (x - 1) / 21
            self.assertLessEqual(abs(seen[x] - 150 * chance), 3.5 * (150 * chance * (1 - chance)) ** 0.5)
        for row in tables[0]:
            self.assertAlmostEqual(row["weight"], 1 if row["x"] == 8 else 7 / (row["x"] - 1))

    def test_weights_undo_sampling_on_the_outcome_and_the_truth_is_the_populations(self):
        summary = self.summary(line(
            {"derived": {"level": "mean(y)"}},
            [{"name": "plain"}, {"name": "weighted", "model": {"data": {"sampling_weight": "weight"}}}],
            replications=200, observations=3000, redraw_covariates=True, vary={"sample.size": [200]},
            sample={"probability": "0.2 + (y > 1)"}))
        found = {(row["method"], row["parameter"]): row for row in summary}
        for name in ("k", "level"):
            self.assertGreater(float(found["plain", name]["bias"]), 0.3)
            row = found["weighted", name]
            self.assertAlmostEqual(float(row["truth"]), 1, delta=0.01)
            self.assertLess(abs(float(row["bias"])), 3.5 * float(row["bias_mcse"]))
            self.assertGreater(float(row["coverage"]), 0.9)

    def test_a_choice_based_sample_of_long_data(self):
        model = {"family": "logit", "parameters": ["a", "b"],
                 "data": {"situation": "trip", "alternative": "alt", "sampling_weight": "w", "stratum": "s"},
                 "outcomes": [{"name": "c", "type": "nominal", "utility": "b*x", "alternatives": [
                     {"name": "car"}, {"name": "bus", "utility": "a"}]}]}
        truth = {"a": -2, "b": 1}
        table = self.drawn({"model": model, "study": {
            "observations": 20000, "truth": truth, "covariates": [{**X, "by": "alternative"}],
            "sample": {"size": 2000, "by": "c", "shares": {"car": 0.4, "bus": 0.6}}}})
        chosen = [row for row in table if row["c"] == 1]
        self.assertEqual(collections.Counter((row["alt"], row["s"]) for row in chosen),
                         {("car", "car"): 800, ("bus", "bus"): 1200})
        self.assertAlmostEqual(sum(row["w"] for row in chosen), 20000, 6)
        self.assert_recovers(self.fitted(model, table), truth, 0.08)
        # Without weights only the constant moves, by the log of their ratio (Manski and Lerman 1977).
        weights = {row["alt"]: row["w"] for row in chosen}
        plain = self.fitted({**model, "data": {"situation": "trip", "alternative": "alt"}}, table)
        self.assert_recovers(plain, {"b": 1}, 0.08)
        self.assertAlmostEqual(2.718281828 ** (by_name(plain)["a"]["estimate"] + 2), weights["car"] / weights["bus"],
                               delta=1.2)

    def test_people_are_sampled_whole(self):
        table = self.drawn(line(observations=50, periods=3, sample={"size": 7, "probability": "exp(person_mean(y))"}))
        self.assertEqual(counts(table, "person"), [3] * 7)
        self.assertEqual(distinct(table, "person", "weight"), 7)

    def test_cells_go_missing_after_the_outcomes_are_drawn(self):
        whole = self.drawn(line(observations=4000, missing={"x": 0}))
        table = self.drawn(line(observations=4000, missing={"x": "if(y > 1, 0.6, 0)", "y": "0.1*(x > 0)"}))
        self.assertTrue(all(row["x"] is not None for row in whole))
        known = [row for row in table if row["y"] is not None]
        self.assertFalse(any(row["x"] is None for row in known if row["y"] <= 1))
        self.assertAlmostEqual(statistics.mean(row["x"] is None for row in known if row["y"] > 1), 0.6, delta=0.04)
        self.assertAlmostEqual(1 - len(known) / 4000, 0.05, delta=0.012)

    def test_a_choice_in_long_data_goes_missing_whole_and_a_taste_lasts(self):
        model = {"family": "logit", "parameters": ["b"],
                 "data": {"person": "person", "situation": "trip", "alternative": "alt"},
                 "outcomes": [{"name": "c", "type": "nominal", "utility": "b*x",
                               "alternatives": [{"name": name} for name in "uvw"]}]}
        table = self.drawn({"model": model, "study": {
            "observations": 200, "menus": 4, "truth": {"b": 1}, "missing": {"c": "0.5*(alt == 'w')"},
            "covariates": [{**X, "by": ["person", "alternative"]}]}})
        self.assertEqual((distinct(table, "x"), distinct(table, "x", "person", "alt")), (600, 600))
        lost = [row for row in table if row["c"] is None]
        self.assertEqual(set(counts(lost, "trip")), {3})
        self.assertAlmostEqual(len(lost) / len(table), 1 / 6, delta=0.05)
        self.assertEqual(self.fitted(model, table)["observations"], 800 - len(lost) / 3)

    def test_what_is_refused(self):
        halves = {"covariates": [X, {"name": "g", "expression": "x > 0"}]}
        for keys, words in [
                ({**halves, "sample": {"size": 5, "by": "g", "shares": {"0": 0.98, "1": 0.02}}}, "leaves none"),
                ({**halves, "sample": {"size": 5, "by": "g", "shares": {"0": 1}}}, "needs a share"),
                ({"sample": {"size": 30}}, "from 1 to 20"), ({"clusters": 21}, "from 1 to 20"),
                ({"sample": {"size": 5, "probability": "x"}}, "Make it 0 or more"),
                ({"sample": {"size": 15, "probability": "x > 0"}}, "the sample needs 15, and the population has"),
                ({"sample": {"size": 5, "weight": "x"}}, "already have a column 'x'"),
                ({"sample": {"size": 5, "by": "g", "shares": {"a": 1}}}, "'g' is not a column"),
                ({"missing": {"x": "x"}}, "Keep it from 0 to 1"), ({"missing": {"xx": 0.1}}, "'xx' is not a column"),
                ({"cluster_sizes": 4}, "both give the size"), ({"periods": 2, "menus": 2}, "both give"),
                ({"covariates": [{**X, "by": "cluster"}]}, 'no clusters. Give it "clusters"')]:
            self.assertIn(words, self.refused("simulate", self.write(line(observations=20, **keys))))


class Files(PanelCase):
    def test_people_are_resampled_whole_and_numbered_anew(self):
        self.table([{"id": name, "t": t, "x": x} for name, t, x in
                    [("a", 1, 1), ("b", 5, 10), ("a", 3, 2), ("b", 6, 20), ("b", 7, 30)]], "people.csv")
        covariates = [{"name": "before", "expression": "lag(x)"},
                      {"file": "people.csv", "columns": ["x"], "resample": "person"}]
        table = self.drawn(line({"data": PANEL}, observations=40, clusters=4, covariates=covariates))
        self.assertEqual({row["id"] for row in table}, set(range(1, 41)))
        self.assertEqual({tuple((row["t"], row["x"], row["before"]) for row in table if row["id"] == id + 1)
                          for id in range(40)}, {((1, 1, 0), (3, 2, 0)), ((5, 10, 0), (6, 20, 10), (7, 30, 20))})
        self.assertEqual(distinct(table, "cluster"), 4)
        rows = line({"data": {"person": "id"}}, observations=9, covariates=[{"file": "people.csv", "resample": True}])
        self.assertIn('Use "resample": "person"', self.covlab("run", self.write(rows), "--out", "run").stderr)

    def test_a_design_repeats_for_each_person_in_blocks(self):
        self.table([{"x": x} for x in range(1, 7)], "design.csv")
        design = [{"file": "design.csv", "repeat": True}]
        for keys, known in [({"observations": 3, "menus": 3}, [1, 2, 3, 4, 5, 6, 1, 2, 3]),
                            ({"observations": 2, "periods": [2, 6], "burn_in": 1}, [1, 2, 1, 2, 3, 4, 5, 6]),
                            ({"observations": 8}, [1, 2, 3, 4, 5, 6, 1, 2])]:
            self.assertEqual([row["x"] for row in self.drawn(line(covariates=design, **keys))], known)
        self.assertIn("no whole blocks of a person's 4",
                      self.refused("simulate", self.write(line(covariates=design, observations=2, menus=4))))
