"""What a design can change, and summaries that must not mislead."""
import copy
import statistics

from support.harness import Case, rows, small


def regression(on=(), **study):
    return {"model": {"family": "probit", "outcomes": [{"name": "y", "type": "continuous", "on": list(on)}]},
            "study": {"replications": 1, "observations": 20, "truth": {"y:const": 0, "sd(y)": 1}} | study}


def pair(errors, order="ab"):
    return {"model": {"family": "probit",
                      "outcomes": [{"name": name, "type": "continuous", "mean": 0} for name in order]},
            "study": {"replications": 1, "observations": 60000, "errors": errors,
                      "truth": {"sd(a)": 1, "sd(b)": 1, "corr(a,b)": -0.8}}}


def moment(values, power):
    return statistics.fmean(value ** power for value in values)


class Designs(Case):
    def drawn(self, config, *words):
        self.covlab("simulate", self.write(config), "--out", "drawn.csv", *words)
        return rows(self.here / "drawn.csv")

    def numbers(self, config, name, *words):
        return [float(row[name]) for row in self.drawn(config, *words)]

    def summary(self, config, name="summary.csv"):
        self.stderr = self.covlab("run", self.write(config), "--out", "out").stderr
        return rows(self.here / "out" / name)

    def test_constants_and_expressions_mean_their_values(self):
        config = small()
        del config["study"]["vary"]
        stated = copy.deepcopy(config) | {"constants": {"half": 0.5, "n": "300*half"}}
        stated["study"]["observations"] = "n"
        stated["study"]["truth"] |= {"corr(t,y)": "half", "sd(y)": "c/corr(y,t)"}
        stated["study"]["covariates"][0]["sd"] = "2*half"
        self.assertEqual(self.drawn(stated), self.drawn(config))
        stated["study"]["truth"]["c"] = "sd(y)"
        self.assertIn("form a cycle", self.refused("check", self.write(stated)))

    def test_a_constant_varies_in_the_model_and_in_a_method(self):
        config = small(vary={"k": [0, 3]}) | {"constants": {"k": 1}}
        config["model"]["outcomes"][1]["mean"] = "c*x + k"
        config["methods"][1]["model"] = {"fixed": {"c": "k"}}
        self.assertGreater(statistics.fmean(self.numbers(config, "y", "--design", 2)), 2)
        held = {row["design"]: row["estimate"] for row in self.summary(config, "estimates.csv")
                if (row["method"], row["parameter"]) == ("apart", "c")}
        self.assertEqual(held, {"1": "0", "2": "3"})
        config["methods"][1]["model"] = {"fixed": {"c": "k^2"}}
        self.assertIn("design 2, method 'apart'", self.refused("run", self.write(config), "--out", "out"))

    def test_a_design_patches_the_model_or_the_truth_alone(self):
        config = small(replications=40, designs=[
            {"name": "plain", "methods": ["joint"]},
            {"name": "both", "model": {"outcomes": {"y": {"mean": "c*x + 5*x"}}}},
            {"name": "omitted", "true_model": {"outcomes": {"y": {"mean": "c*x + 5*x"}}}, "methods": ["joint"]}])
        del config["study"]["vary"]
        bias = {(row["design"], row["method"]): round(float(row["bias"])) for row in self.summary(config)
                if row["parameter"] == "c"}
        self.assertEqual(bias, {("1", "joint"): 0, ("2", "joint"): 0, ("2", "apart"): 0, ("3", "joint"): 5})
        self.covlab("summarize", "out")
        replayed = self.fit("study.json", "--design", 2, "--replication", 3)
        stored = next(row for row in rows(self.here / "out/fits.csv")
                      if (row["design"], row["replication"]) == ("2", "3"))
        self.assertAlmostEqual(replayed["log_likelihood"], float(stored["log_likelihood"]))

    def test_an_index_and_groups_of_fixed_sizes(self):
        drawn = self.drawn(regression(observations=10, covariates=[
            {"name": "i", "distribution": "index"},
            {"name": "g", "distribution": "groups", "levels": ["a", "b"], "sizes": [3, 7]},
            {"name": "h", "distribution": "groups", "levels": [0, 1], "p": [0.4, 0.6], "shuffle": True}]))
        self.assertEqual([row["i"] for row in drawn], [str(k) for k in range(1, 11)])
        self.assertEqual("".join(row["g"] for row in drawn), "aaabbbbbbb")
        shuffled = [row["h"] for row in drawn]
        self.assertEqual((shuffled.count("0"), shuffled == sorted(shuffled)), (4, False))

    def test_errors_have_their_shapes(self):
        mixture = [{"weight": 0.9}, {"weight": 0.1, "sd": 3}]
        for errors, third, fourth in (({"distribution": "logistic"}, 0, 4.2),
                                      ({"distribution": "chi_squared", "df": 8}, 1, 4.5),
                                      ({"distribution": "mixture", "components": mixture}, 0, 27 / 1.8 ** 2),
                                      ({"expression": "sqrt(12)*(Phi(error) - 0.5)"}, 0, 1.8)):
            values = self.numbers(regression(observations=200000, errors=errors), "y")
            for power, value, slack in (1, 0, 0.01), (2, 1, 0.03), (3, third, 0.15), (4, fourth, 0.08 * fourth):
                self.assertAlmostEqual(moment(values, power), value, delta=slack, msg=(errors, power))
        drawn = self.drawn(pair({"expression": {"b": "a^2"}}))
        self.assertAlmostEqual(float(drawn[0]["b"]), float(drawn[0]["a"]) ** 2)

    def test_the_symmetric_root_gives_skewness_that_does_not_depend_on_the_order(self):
        skew = {"distribution": "skew_normal", "shape": 5}
        first, second = (moment(self.numbers(pair(skew, order), "a"), 3) for order in ("ab", "ba"))
        self.assertGreater(first - second, 1)
        for order in "ab", "ba":
            drawn = self.drawn(pair(skew | {"root": "symmetric"}, order))
            self.assertAlmostEqual(moment((float(row["a"]) for row in drawn), 3), 0.533, delta=0.06)
            self.assertAlmostEqual(statistics.fmean(float(row["a"]) * float(row["b"]) for row in drawn), -0.8,
                                   delta=0.025)

    def test_varying_one_of_joint_covariates_leaves_the_other(self):
        joint = {"names": ["u", "v"], "distribution": "multivariate_normal", "correlation": 0.3, "sd": [1, 2]}
        config = regression(observations=5000, covariates=[joint], vary={"u.sd": [5], "v.mean": [9]})
        for name, mean, sd in ("u", 0, 5), ("v", 9, 2):
            values = self.numbers(config, name)
            self.assertAlmostEqual(statistics.fmean(values), mean, delta=0.3)
            self.assertAlmostEqual(statistics.stdev(values), sd, delta=0.2)

    def test_an_absent_base_level_leaves_its_parameters_out(self):
        found = self.summary(regression(
            ["g", "x"], replications=200, observations=40, redraw_covariates=True,
            covariates=[{"name": "g", "distribution": "categorical", "levels": ["a", "b", "c"],
                         "p": [0.02, 0.49, 0.49]},
                        {"name": "x", "distribution": "normal"}],
            truth={"y:const": 0, "y:g=b": 10, "y:g=c": 11, "y:x": 1, "sd(y)": 1}))
        for row in found[:4]:
            self.assertLess(abs(float(row["bias"])), 3.5 * float(row["bias_mcse"]), row)
        counts = {row["parameter"]: int(row["n"]) for row in found}
        self.assertEqual(counts["y:x"], 200)
        self.assertLess(counts["y:g=c"], 140)
        self.assertIn("| Fits |", (self.here / "out/table.md").read_text())

    def test_null_frees_a_parameter_under_any_spelling_and_a_typo_is_an_error(self):
        config = small(vary={"b": [1]})
        config["model"]["fixed"] = {"corr(t,y)": 0.5}
        config["methods"][1]["model"] = {"fixed": {"corr(y, t)": None}, "start": None, "nests": None}
        self.assertEqual([row["method"] for row in self.summary(config) if row["parameter"] == "corr(t,y)"], ["apart"])
        for patch, advice in (({"fixd": None}, "Did you mean 'fixed'"), ({"fixed": {"corr(t,u)": None}}, "corr(t,y)"),
                              ({"outcomes": {"y": {"observd_if": None}}}, "Did you mean 'observed_if'")):
            config["methods"][1]["model"] = patch
            self.assertRegex(self.refused("check", self.write(config)), "method 'apart'")
            self.assertIn(advice, self.refused("check", "study.json"))

    def test_a_lucky_streak_stops_no_design(self):
        config = regression(replications=3000, vary={"observations": [100, 101, 102, 103, 104, 105]},
                            until={"measure": "coverage", "mcse": 0.01, "parameter": "y:const", "batch": 20})
        for row in self.summary(config, "designs.csv"):
            self.assertTrue(300 < int(row["replications"]) < 800, row)

    def test_mean_apb_is_over_the_shared_parameters(self):
        found = self.summary(small(), "methods.csv")[0]
        apb = [float(row["apb"]) for row in rows(self.here / "out/summary.csv")[:5] if row["apb"]]
        self.assertAlmostEqual(float(found["own_mean_apb"]), statistics.fmean(apb))
        self.assertAlmostEqual(float(found["mean_apb"]), statistics.fmean(apb[:2] + apb[3:]))
        self.assertIn("all the methods estimate: a, b, c, sd(y)", (self.here / "out/table.md").read_text())

    def test_a_truth_on_another_scale_or_none_is_warned_of(self):
        config = small()
        config["methods"] += [{"name": "linear", "model": {"outcomes": {"t": {"type": "continuous"}}}},
                              {"name": "renamed", "model": {"parameters": [], "outcomes": [
                                  {"name": "t", "type": "binary", "on": ["x"]}]}}]
        self.summary(config)
        self.assertIn("linear: a, b of t are on the scale of the outcome's own units", self.stderr)
        self.assertIn("renamed: none of its parameters (t:const, t:x) has a true value", self.stderr)

    def test_menus_without_a_person_are_warned_of(self):
        config = regression(["x"], menus=3, covariates=[{"name": "x", "distribution": "normal"}],
                            truth={"y:const": 0, "y:x": 1, "sd(y)": 1, "sd(y:x)": 1})
        config["model"]["random"] = ["y:x"]
        for data, is_warned in (({}, True), ({"person": "person"}, False)):
            config["model"]["data"] = data
            said = self.covlab("check", self.write(config))
            self.assertEqual("each row draws" in " ".join((said.stdout + said.stderr).split()), is_warned)

    def test_alternatives_keep_their_own_categories_in_long_data(self):
        covariates = [{"name": f"colour_{name}", "distribution": "categorical", "levels": levels, "p": [0.5, 0.5]}
                      for name, levels in (("p", ["red", "blue"]), ("q", ["green", "red"]))]
        self.covlab("simulate", self.write({
            "model": {"family": "logit", "parameters": ["b"], "data": {"situation": "id", "alternative": "option"},
                      "outcomes": [{"name": "y", "type": "nominal", "utility": "b*(colour == 'red')",
                                    "alternatives": [{"name": "p"}, {"name": "q"}]}]},
            "study": {"replications": 1, "observations": 50, "covariates": covariates, "truth": {"b": 1}}}),
            "--out", "long.csv")
        self.assertEqual({(row["option"], row["colour"]) for row in rows(self.here / "long.csv")},
                         {("p", "red"), ("p", "blue"), ("q", "green"), ("q", "red")})

    def test_a_form_reported_as_a_lone_word_has_its_truth(self):
        config = pair({"distribution": "normal"})
        config["model"]["report"] = "covariance"
        config["methods"] = [{"name": "m", "model": {"report": "cholesky"}}]
        self.covlab("run", self.write(config), "--out", "out")
        truths = [float(row["truth"]) for row in rows(self.here / "out/summary.csv") if "chol" in row["parameter"]]
        self.assertEqual(sorted(round(value, 9) for value in truths), [-0.8, 0.6, 1])

    def test_a_column_read_as_text_makes_another_study(self):
        self.write("g\n" + "1\n2\n3\n" * 9, "g.csv")
        self.covlab("run", self.write(regression(covariates=[{"file": "g.csv"}])), "--out", "out")
        other = regression(covariates=[{"file": "g.csv", "read": {"text": ["g"]}}])
        self.assertIn("another config", self.refused("run", self.write(other), "--out", "out"))

    def test_messages_name_the_real_cause(self):
        def refusal(change):
            config = small()
            change(config)
            return self.refused("check", self.write(config))
        gamma = {"name": "x", "shape": 2, "distribution": "gamma"}
        self.assertIn("belongs to the family logit", refusal(lambda one: one["model"].update(nests="pairs")))
        self.assertIn("'gamma' is not one of", refusal(lambda one: one["study"].update(covariates=[gamma])))
        self.assertIn("'gamma' is not one of", refusal(lambda one: one["study"].update(errors=gamma)))
        self.assertIn("What can: observations", refusal(lambda one: one["study"].update(vary={"n": [5]})))
        self.assertRegex(refusal(lambda one: one["methods"][1].update(model={"parameters": ["a", "b", "c", "d"]})),
                         "method 'apart', with its changes.*'d' is declared")

    def test_summarize_takes_a_truth_for_each_replication_and_own_limits(self):
        self.write("r,m,est,se,lo,hi,t,p\n1,a,11,1,10.5,12,10,0.02\n2,a,23,1,19,24,20,0.2\n3,a,29,1,28,31,30,0.5\n",
                   "e.csv")
        self.covlab("summarize", "e.csv", "--estimate", "est", "--se", "se", "--method", "m", "--replication", "r",
                    "--truth", "t", "--lower", "lo", "--upper", "hi", "--p", "p", "--out", "out")
        row = rows(self.here / "out/summary.csv")[0]
        for name, value in {"truth": 20, "mean": 21, "bias": 1, "fssd": 2, "mse": 11 / 3, "coverage": 2 / 3,
                            "width": 9.5 / 3, "power": 1}.items():
            self.assertAlmostEqual(float(row[name]), value, msg=name)
        self.assertAlmostEqual(float(rows(self.here / "out/tests.csv")[1]["rejection"]), 1 / 3)
