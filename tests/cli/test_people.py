"""Random coefficients, classes and factors, against closed forms and sums on fine grids."""
import json
import math
import random
import subprocess
from statistics import NormalDist

from support.harness import COVLAB, Case, rows

PHI = NormalDist().cdf
PANEL = {"data": {"person": "id"}}


def logistic(x):
    return (1 + math.tanh(x / 2)) / 2


def normal_mean(function, nodes=2001):
    points = [16 * k / (nodes - 1) - 8 for k in range(nodes)]
    return sum(function(z) * NormalDist().pdf(z) for z in points) * 16 / (nodes - 1)


def estimates(fit, key="estimate"):
    return {one["name"]: one[key] for one in fit["parameters"]}


def probit(kind, mean, parameters, **more):
    outcome = {"name": "y", "type": kind, "mean": mean}
    return {"family": "probit", "parameters": parameters, "outcomes": [outcome]} | more


def custom(formula, parameters, **more):
    return {"family": "custom", "parameters": parameters, "log_likelihood": formula} | more


class People(Case):
    def data(self, table):
        lines = [",".join(table[0])] + [",".join(map(str, row.values())) for row in table]
        return self.write("\n".join(lines) + "\n", "data.csv")

    def fitted(self, model, table, *words, status=0, **method):
        config = self.write({"model": model, "methods": [{"name": "m", "estimator": "ml"} | method]})
        return self.fit(config, self.data(table), *words, status=status)

    def binary_panel(self, sd, people=60, seed=1):
        rng = random.Random(seed)
        return [{"id": n, "x": x, "y": int(rng.random() < logistic(own + x))} for n in range(people)
                for own in [rng.gauss(0, sd)] for x in [rng.gauss(0, 1) for _ in range(8)]]


LOGIT = custom("y*log(p) + (1 - y)*log(1 - p)", ["k", "b"], let={"p": "1/(1 + exp(-k - b*x))"}, random=["k"], **PANEL)


class Integrals(People):
    def on_a_grid(self, table, at):
        def person(own):
            return lambda z: math.prod(logistic((2 * row["y"] - 1) * (at["k"] + at["sd(k)"] * z + at["b"] * row["x"]))
                                       for row in own)
        return sum(math.log(normal_mean(person(table[n:n + 8]), 801)) for n in range(0, len(table), 8))

    def test_the_error_of_a_few_halton_draws_is_the_real_one_and_its_advice_is_accepted(self):
        table = self.binary_panel(4)
        fit = self.fitted(LOGIT, table, mixing="halton", draws=3)
        real = abs(fit["log_likelihood"] - self.on_a_grid(table, estimates(fit)))
        self.assertGreater(real, 0.5)
        self.assertAlmostEqual(fit["statistics"]["integration_error"] / real, 1, delta=0.25)
        self.assertIn('give more "draws", or remove "mixing"', fit["message"])
        fit = self.fitted(LOGIT, table)
        self.assertAlmostEqual(fit["log_likelihood"], self.on_a_grid(table, estimates(fit)), delta=0.002)

    def test_plain_draws_do_not_stall_at_an_sd_of_zero(self):
        table = self.binary_panel(1.5)
        best = estimates(self.fitted(LOGIT, table))["sd(k)"]
        for method in ({}, {"mixing": "halton", "draws": 200}, {"mixing": "importance"}):
            fit = self.fitted(LOGIT | {"start": {"sd(k)": 1e-6}}, table, **method)
            self.assertEqual(fit["status"], "converged")
            self.assertAlmostEqual(estimates(fit)["sd(k)"], best, delta=0.05)

    def test_people_who_are_all_alike_have_the_binomial_error(self):
        fit = self.fitted(custom("log_dbinom(y, 10, logistic(k))", ["k"], random=["k"], **PANEL),
                          [{"id": n, "y": 2} for n in range(12)])
        self.assertEqual(fit["status"], "boundary")
        self.assertAlmostEqual(estimates(fit, "se")["k"], 1 / math.sqrt(120 * 0.2 * 0.8), places=3)

    def test_an_sd_in_a_log_link_does_not_depend_on_the_outcomes_units(self):
        rng = random.Random(8)
        table = [{"id": n, "y": math.exp(own) + rng.gauss(0, 0.2)} for n in range(30)
                 for own in [rng.gauss(0, 0.5)] for _ in range(5)]
        model = custom("log_dnorm(y, exp(k), s)", ["k", "s"], bounds={"s": [0, None]}, random=["k"], **PANEL)
        small, large = (estimates(self.fitted(model, [row | {"y": row["y"] * unit} for row in table]))["sd(k)"]
                        for unit in (1, 2e5))
        self.assertAlmostEqual(small, large, places=3)

    def test_randomised_draws_follow_the_seed_and_not_the_threads(self):
        table = self.binary_panel(1)
        exact = self.fitted(LOGIT, table)["log_likelihood"]
        for kind in ("random", "mlhs", "scrambled_halton", "scrambled_sobol"):
            first, same, other = (self.fitted(LOGIT, table, *words, mixing=kind, draws=256, antithetic=True)
                                  ["log_likelihood"] for words in (("--threads", 1), ("--threads", 2), ("--seed", 2)))
            self.assertEqual(first, same)
            self.assertNotEqual(first, other)
            self.assertAlmostEqual(first, exact, delta=1.5 if kind == "random" else 0.1)
        for keys, remedy in (({"antithetic": True}, "plain draws"),
                             ({"mixing": "mlhs", "draws": 7, "antithetic": True}, "even number")):
            config = self.write({"model": LOGIT, "methods": [{"name": "m"} | keys]})
            self.assertIn(remedy, self.refused("check", config))

    def test_each_peak_of_a_person_with_an_outlier_is_counted(self):
        rng = random.Random(2)
        pairs = [[own + rng.gauss(0, 4 if rng.random() < 0.2 else 0.1) for _ in "ab"]
                 for own in [rng.gauss(10, 2.5) for _ in range(40)]]
        model = custom("log_sum_exp(log(1 - p) + log_dnorm(y, k, s), log(p) + log_dnorm(y, k, t))",
                       ["k", "s", "t", "p"], bounds={"s": [0, None], "t": [0, None], "p": [0, 1]}, random=["k"],
                       **PANEL)
        fit = self.fitted(model, [{"id": n, "y": y} for n, pair in enumerate(pairs) for y in pair])
        at = estimates(fit)
        kinds, v = [(1 - at["p"], at["s"] ** 2), (at["p"], at["t"] ** 2)], at["sd(k)"] ** 2

        def density(a, b):
            return sum(p * q * NormalDist(at["k"], math.sqrt(v + u)).pdf(a)
                       * NormalDist(at["k"] + v / (v + u) * (a - at["k"]), math.sqrt(w + u * v / (v + u))).pdf(b)
                       for p, u in kinds for q, w in kinds)
        self.assertAlmostEqual(fit["log_likelihood"], sum(math.log(density(*pair)) for pair in pairs), delta=0.005)
        self.assertAlmostEqual(min(at["s"], at["t"]), 0.1, delta=0.04)

    def test_large_counts_give_the_errors_of_a_sample_of_intercepts(self):
        rng = random.Random(3)
        levels = [rng.gauss(14, 1.5) for _ in range(40)]
        table = [{"id": n, "y": round(rng.gauss(math.exp(own), math.exp(own / 2)))} for n, own in enumerate(levels)
                 for _ in range(5)]
        fit = self.fitted(custom("log_dpois(y, exp(k))", ["k"], random=["k"], **PANEL), table)
        sd = NormalDist.from_samples(levels).stdev * math.sqrt(39 / 40)
        self.assertAlmostEqual(estimates(fit)["sd(k)"], sd, delta=0.002)
        self.assertAlmostEqual(estimates(fit, "se")["k"], sd / math.sqrt(40), delta=0.001)
        self.assertAlmostEqual(estimates(fit, "se")["sd(k)"], sd / math.sqrt(80), delta=0.001)

    def test_a_slope_on_the_calendar_year_is_the_same_model_as_one_on_years_since(self):
        rng = random.Random(4)
        table = [{"id": n, "year": 2000 + t, "y": k + b * t + rng.gauss(0, 1)} for n in range(50)
                 for k, b in [(rng.gauss(0, 1), rng.gauss(0.5, 1))] for t in range(6)]
        more = {"random": ["k", "b"]} | PANEL
        since = self.fitted(probit("continuous", "k + b*(year - 2000)", ["k", "b"], **more), table, "--out", "since")
        raw = self.fitted(probit("continuous", "k + b*year", ["k", "b"], **more, derived={
            "sd_then": "sqrt(`cov(k,k)` + 4000*`cov(k,b)` + 4e6*`cov(b,b)`)"}), table, "--out", "raw")
        formula = self.fitted(custom("log_dnorm(y, k + b*year, s)", ["k", "b", "s"], bounds={"s": [0, None]}, **more),
                              table)
        for fit in (raw, formula):
            self.assertEqual(fit["status"], "converged")
            self.assertAlmostEqual(fit["log_likelihood"], since["log_likelihood"], places=5)
            self.assertAlmostEqual(estimates(fit, "se")["sd(b)"], estimates(since, "se")["sd(b)"], places=3)
        for key in ("estimate", "se"):
            self.assertAlmostEqual(estimates(raw, key)["sd_then"], estimates(since, key)["sd(k)"], delta=0.002)
        for one, other in zip(rows(self.here / "raw/people.csv"), rows(self.here / "since/people.csv")):
            self.assertAlmostEqual(float(one["k"]) + 2000 * float(one["b"]), float(other["k"]), places=3)

    def test_two_factors_behind_six_items_are_integrated_over_the_factors(self):
        rng = random.Random(5)
        table = [{f"y{j}": int((f if j < 3 else 0.5 * f + 0.87 * g) + rng.gauss(0, 1) > 0.2) for j in range(6)}
                 for f, g in [(rng.gauss(0, 1), rng.gauss(0, 1)) for _ in range(300)]]
        model = {"family": "probit", "parameters": [f"{letter}{j}" for letter in "ml" for j in range(6)],
                 "latent": [{"name": "f"}, {"name": "g"}], "report": ["loadings"],
                 "outcomes": [{"name": f"y{j}", "type": "binary", "mean": f"m{j} + l{j}*{'fg'[j // 3]}"}
                              for j in range(6)]}
        over_factors, over_items = self.fitted(model, table), self.fitted(model, table, integration="quadrature")
        self.assertNotIn("mixing_points", over_items["statistics"])
        self.assertLess(over_factors["statistics"]["mixing_points"], 200)
        self.assertAlmostEqual(over_factors["log_likelihood"], over_items["log_likelihood"], delta=0.002)
        for key in ("estimate", "se"):
            self.assertEqual(list(estimates(over_factors, key)), list(estimates(over_items, key)))
            for name, value in estimates(over_items, key).items():
                self.assertAlmostEqual(estimates(over_factors, key)[name], value, delta=0.003, msg=name)
        self.assertEqual(self.fitted(model, table, mixing="quadrature", draws=7)["statistics"]["mixing_points"], 49)


class Effects(People):
    def test_an_effect_under_a_wide_intercept_has_enough_points(self):
        table = self.binary_panel(1, people=5)
        model = LOGIT | {"start": {"k": 1, "b": 2, "sd(k)": 25},
                         "effects": [{"name": "e", "of": "p", "by": "x", "from": 0, "to": 1}]}
        found = estimates(self.fitted(model, table, "--evaluate"))["e"]
        self.assertAlmostEqual(found, normal_mean(lambda z: logistic(3 + 25 * z) - logistic(1 + 25 * z)), places=7)

    def test_a_prediction_over_many_coefficients_refines_its_points(self):
        names = list("abcdef")
        model = {"family": "mixed_logit", "parameters": names, "random": names, "blocks": [],
                 "start": dict.fromkeys(names, 1) | {f"sd({name})": 4 for name in names},
                 "outcomes": [{"name": "y", "type": "nominal", "alternatives": [
                     {"name": 0, "utility": "0"}, {"name": 1, "utility": " + ".join(f"{b}*x{b}" for b in names)}]}]}
        rng = random.Random(9)
        table = [{"y": n % 2} | {f"x{name}": rng.gauss(0, 1) for name in names} for n in range(30)]
        self.fitted(model, table, "--evaluate", "--out", "fit")
        exact = [normal_mean(lambda z: logistic(sum(x) + 4 * math.hypot(*x) * z))
                 for x in (list(row.values())[1:] for row in table)]

        def error():
            self.covlab("predict", "fit", "data.csv", "--out", "p.csv")
            return sum(abs(float(row["P(y=1)"]) - p) for row, p in zip(rows(self.here / "p.csv"), exact)) / 30
        refined = error()
        saved = json.loads((self.here / "fit/fit.json").read_text())
        del saved["refines_predictions"]
        self.write(saved, "fit/fit.json")
        self.assertLess(refined, 0.001)
        self.assertGreater(error(), 2 * refined)

    def test_the_mean_of_a_count_with_shifts_is_the_sum_over_its_counts(self):
        table = [{"id": n // 2, "x": n % 2, "y": n % 3 * 6} for n in range(12)]
        model = probit("count", "k + b*x", ["k", "b"], random=["k"], **PANEL,
                       start={"k": 0.2, "b": 0.5, "sd(k)": 0.4, "dispersion(y)": 2, "shift(y,0)": 0.9,
                              "shift(y,1)": -0.1},
                       effects=[{"name": "e", "of": "y", "by": "x", "from": 0, "to": 1}])
        model["outcomes"][0]["shifts"] = 2

        def mean(log_mean):
            odds, below, highest, total = math.exp(log_mean) / 2, 0, -math.inf, 0
            for k in range(2000):
                below += (k + 1) * (1 + odds) ** -2 * (odds / (1 + odds)) ** k
                if below > 1 - 1e-13:
                    break
                highest = max(highest, NormalDist().inv_cdf(below) + {0: 0.9, 1: -0.1}.get(k, 0))
                total += 1 - PHI(highest)
            return total
        self.assertAlmostEqual(estimates(self.fitted(model, table, "--evaluate"))["e"],
                               normal_mean(lambda z: mean(0.7 + 0.4 * z) - mean(0.2 + 0.4 * z), 401), places=3)


class Classes(People):
    def items(self, seed, profiles, people):
        rng = random.Random(seed)
        return [{f"y{j}": int(rng.random() < p) for j, p in enumerate(rng.choice(profiles))} for _ in range(people)]

    def by_em(self, table, profiles):
        """From the truth, which the fit does not have."""
        shares = [1 / len(profiles)] * len(profiles)
        patterns = [list(row.values()) for row in table]
        for _ in range(150):
            terms = [[share * math.prod(p if y else 1 - p for p, y in zip(own, ys))
                      for share, own in zip(shares, profiles)] for ys in patterns]
            weights = list(zip(*([term / sum(own) for term in own] for own in terms)))
            shares = [sum(own) / len(table) for own in weights]
            profiles = [[sum(w * y for w, y in zip(own, ys)) / sum(own) for ys in zip(*patterns)] for own in weights]
        return sum(math.log(sum(own)) for own in terms)

    def model(self, count, items):
        return {"family": "probit", "correlated": "none",
                "outcomes": [{"name": f"y{j}", "type": "binary", "on": []} for j in range(items)],
                "classes": {"count": count, "parameters": [f"y{j}:const" for j in range(items)]}}

    def test_four_classes_reach_the_maximum_of_em(self):
        profiles = [[0.85] * 8, [0.85] * 4 + [0.15] * 4, [0.15] * 4 + [0.85] * 4, [0.15] * 8]
        for seed in range(4):
            table = self.items(seed, profiles, 400)
            self.assertGreater(self.fitted(self.model(4, 8), table)["log_likelihood"],
                               self.by_em(table, profiles) - 1e-4)

    def test_a_probability_of_zero_in_a_class_is_a_boundary_with_errors_for_the_rest(self):
        table = self.items(2, [[0, 0.1, 0.1, 0.1, 0.1], [0.8] * 5], 150)
        table = [row | {"y0": 0} if sum(row.values()) < 3 else row for row in table]
        formula = custom("sum(log_Phi((2*y{j} - 1)*a{j}) for j)", ["a{j}"], indexes={"j": [0, 1, 2, 3, 4]},
                         classes={"count": 2, "parameters": ["a{j}"]})
        for model, name, other in ((self.model(2, 5), "y0:const|class=1", "y1:const|class=1"),
                                   (formula, "a0|class=1", "a1|class=1")):
            fit = self.fitted(model, table)
            self.assertEqual(fit["status"], "boundary")
            self.assertIn(f"{name} tends to infinity", fit["message"])
            self.assertIsNone(estimates(fit, "se")[name])
            self.assertLess(estimates(fit, "se")[other], 0.4)

    def test_a_mixture_in_one_formula_is_found_far_from_its_start(self):
        model = custom("log(p*phi((y - a)/s)/s + (1 - p)*q*phi((y - b)/s)/s + (1 - p)*(1 - q)*phi((y - c)/s)/s)",
                       ["p", "q", "a", "b", "c", "s"], bounds={"p": [0, 1], "q": [0, 1], "s": [0, None]})
        for seed in range(10):
            rng = random.Random(seed)
            groups = [[rng.gauss(at, 10) for _ in range(size)] for at, size in ((5000, 40), (5200, 60), (5500, 50))]
            variance = sum((y - sum(own) / len(own)) ** 2 for own in groups for y in own) / 150
            apart = (sum(len(own) * math.log(len(own) / 150) for own in groups)
                     - 75 * math.log(2 * math.pi * math.e * variance))
            fit = self.fitted(model, [{"y": y} for own in groups for y in own])
            self.assertAlmostEqual(fit["log_likelihood"], apart, places=4, msg=seed)


class Formulas(People):
    def test_a_scale_times_a_standard_normal_is_a_random_coefficient(self):
        table = self.binary_panel(1.5)
        plain = self.fitted(probit("binary", "k + b*x", ["k", "b"], random=["k"], **PANEL), table)
        fit = self.fitted(probit("binary", "k + s*z + b*x", ["k", "b", "s", "z"], random=["z"],
                                 fixed={"z": 0, "sd(z)": 1}, **PANEL), table)
        self.assertAlmostEqual(fit["log_likelihood"], plain["log_likelihood"], delta=0.001)
        self.assertAlmostEqual(abs(estimates(fit)["s"]), estimates(plain)["sd(k)"], delta=0.002)

    def test_a_common_scale_of_several_terms_gives_the_linear_models_maximum(self):
        rng = random.Random(7)
        table = [{"u": u, "v": v, "price": price, "y": int(u - v - price / 50 + rng.gauss(0, 1) > 0)}
                 for u, v, price in [(rng.gauss(0, 1), rng.gauss(0, 1), rng.gauss(0, 50)) for _ in range(300)]]
        linear, scaled = (self.fitted(probit("binary", mean, ["s", "a", "b"]), table)
                          for mean in ("a*u + b*v - s*price", "s*(a*u + b*v - price)"))
        self.assertAlmostEqual(scaled["log_likelihood"], linear["log_likelihood"], places=6)
        self.assertLess(scaled["evaluations"], 300)

    def test_a_log_dispersion_that_runs_off_leaves_the_poisson_errors(self):
        table = [{"y": y} for y in [2, 3, 3, 4] * 25]
        fit = self.fitted(custom("log_dnbinom(y, exp(t), exp(k))", ["k", "t"]), table, status=1)
        self.assertIn("no maximum in t", fit["message"])
        self.assertAlmostEqual(estimates(fit, "se")["k"], 1 / math.sqrt(300), places=5)

    def test_a_formula_with_no_value_for_some_people_names_the_row(self):
        table = self.binary_panel(1, people=20)
        more = {"random": ["k"], "start": {"k": 1, "sd(k)": 1}} | PANEL
        for model in (probit("binary", "log(k) + b*x", ["k", "b"], **more),
                      custom("log_dbinom(y, 1, logistic(log(k) + b*x))", ["k", "b"], **more)):
            self.assertRegex(self.fitted(model, table, status=1)["message"],
                             r"data.csv, line \d+.*someone whose k is .*exp\(\)")


class Progress(People):
    def first_event(self, config, *words):
        """The work would take hours, and is stopped once it has been heard from."""
        command = [COVLAB, *words[:1], self.write(config), *words[1:], "--events", "--threads", 1]
        with subprocess.Popen(map(str, command), stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as child:
            try:
                return next(json.loads(line) for line in child.stderr if '"progress"' in line)
            finally:
                child.kill()

    def test_a_long_fit_bootstrap_profile_or_chain_tells_how_far_it_is(self):
        data = self.data(self.binary_panel(1))
        for method, words, text in (
                ({"mixing": "halton", "draws": 1_000_000}, ["fit", data], r"iteration \d+, log-likelihood -\d+"),
                ({"se": "bootstrap", "resamples": 100_000}, ["fit", data], r"\d+ of 100000 resamples, .* left"),
                ({"mixing": "halton", "draws": 1000}, ["profile", data, "--parameter", "b", "--points", 1000],
                 r"\d+ of 1000 points of the profile|iteration")):
            config = {"model": LOGIT, "methods": [{"name": "m"} | method]}
            self.assertRegex(self.first_event(config, *words)["text"], text)
        model = {"family": "mixed_logit", "parameters": ["b"], "random": ["b"], "outcomes": [
            {"name": "y", "type": "nominal",
             "alternatives": [{"name": 0, "utility": "0"}, {"name": 1, "utility": "b*x"}]}]}
        chain = {"name": "m", "estimator": "gibbs", "iterations": 50_000_000, "chains": 2}
        event = self.first_event({"model": model | PANEL, "methods": [chain]}, "fit", data)
        self.assertRegex(event["text"], "of 100000000 iterations")
        self.assertTrue(0 < event["share"] < 1)
