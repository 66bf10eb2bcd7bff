"""Times covlab beside its peers, and writes docs/benchmarks.md. scripts/benchmark runs it.

usage: benchmark.py REFERENCES [SECTION...]; with sections named, it only prints them. Without the folder REFERENCES,
the yardstick's sample is simulated, and Swissmetro and Apollo are left out.
"""
import csv
import json
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np

import benchmark_models as models
from benchmark_choice import choice_rows
from benchmark_estimators import estimators
from benchmark_panels import panel_rows
from timing import ROOT, Bench, Json, effective_size, estimates_of

Rows = Iterator[tuple[str, ...]]


def mean_seconds(folder: Path) -> float:
    with open(folder / "fits.csv", newline="") as file:
        return float(np.mean([float(row["seconds"]) for row in csv.DictReader(file)]))


def table1_sample(bench: Bench) -> tuple[Json, Path]:
    config = models.shipped("table1", "spherical_1.0")
    reference = bench.references / "cases/table1_sample/data.csv"
    return config, reference if reference.exists() else bench.simulate(config)


def time_yardstick(bench: Bench) -> Json:
    """A section that needs it times it afresh, so that the two sides of a ratio are close in time."""
    config, data = table1_sample(bench)
    return bench.peer("yardstick", data, estimates_of(bench.fit(config, data).reply))


def evaluation(bench: Bench, config: Json, data: Path) -> Json:
    return dict(bench.kernels(config, data, "likelihood/1$")["likelihood/1"])


def probit(bench: Bench) -> Rows:
    """Probit systems, against the yardstick

    The yardstick is one value of Table 1's log-likelihood on 3,000 rows in R, by `mvtnorm::pmvnorm` row by row
    with `Miwa(steps = 128)`. covlab's evaluation also has every row's scores. Errors are against covlab's finer rule.
    The floor is the time of the evaluation's exponentials and normal distribution functions alone. The rows are the
    reference folder's, or without it are simulated.
    """
    config, data = table1_sample(bench)
    peer = time_yardstick(bench)
    yardstick = peer["seconds"]
    found = bench.kernels(config, data, "likelihood|floor")
    one, floor = found["likelihood/1"], found["floor"]
    yield "Measure", "Result", "Ratio"
    yield "The yardstick", f"{yardstick:.2f} s, off by {abs(peer['value'] - one['log_likelihood']):.0e}", ""
    yield ("Value and scores", f"{one['seconds'] * 1e3:.2f} ms, off by {one['error']:.0e}",
           f"{yardstick / one['seconds']:,.0f} times faster")
    yield (f"The floor: {one['exponentials']:,.0f} exponentials, {one['cdfs']:,.0f} distribution functions",
           f"{floor['seconds'] * 1e3:.2f} ms", f"an evaluation is {one['seconds'] / floor['seconds']:.2f} times this")
    large = found["likelihood/10"]["seconds"]
    yield "Value and scores, 30,000 rows", f"{large * 1e3:.1f} ms", f"{large / one['seconds']:.1f} times 3,000 rows"
    table1 = ROOT / "configs/table1.json"
    single, double = (bench.study(table1, threads=threads)[0] for threads in (1, 2))
    yield "All of Table 1", f"{single.cpu:.1f} s, {single.megabytes:.0f} MB", f"{single.cpu / yardstick:.0f} yardsticks"
    yield ("The same on 2 threads, by the clock", f"{double.wall:.1f} s, {double.megabytes:.0f} MB",
           f"{single.wall / double.wall:.2f} times faster")
    changed = bench.save(json.loads(table1.read_text().replace('"opg"', '"hessian"')))
    opg, hessian = (mean_seconds(bench.study(file, "--replications", 50)[1]) for file in (table1, changed))
    yield "A fit with `hessian` errors", f"{hessian * 1e3:.1f} ms", f"{hessian / opg:.2f} times one with `opg`"
    seconds = mean_seconds(bench.study(bench.save(models.shipped("bengaluru", "strict")), "--replications", 10)[1])
    yield "A fit of the Bengaluru study", f"{seconds:.2f} s", f"{seconds / yardstick:.2f} yardsticks"
    many = models.binary_outcomes(20, 2000)
    seconds = bench.fit(many, bench.simulate(many)).cpu
    yield "A fit of 20 binary outcomes on 2,000 rows", f"{seconds:.0f} s", f"{seconds / yardstick:.0f} yardsticks"


def instruction_sets(bench: Bench) -> Rows:
    """AVX2 beside the widest instruction set

    The same program, with `COVLAB_INSTRUCTION_SET` set and not. AVX2's vectors are half as wide as AVX-512's.
    """
    config, data = table1_sample(bench)
    many, mixed = models.binary_outcomes(12, 500), models.five_ways(5000, [f"b{k}" for k in range(1, 6)])
    many_data, mixed_data, cameras = bench.simulate(many), bench.simulate(mixed), bench.dataset("camera")
    chain = models.camera()
    chain["methods"][0] |= {"iterations": 10000, "burn_in": 5000}
    tasks: dict[str, Callable[[], float]] = {
        "Table 1, an evaluation": lambda: float(evaluation(bench, config, data)["seconds"]),
        "Table 1, 50 replications": lambda: bench.study(ROOT / "configs/table1.json", "--replications", 50)[0].cpu,
        "12 binary outcomes by GHK, a fit": lambda: bench.fit(many, many_data).cpu,
        "Five random coefficients, an evaluation": lambda: float(evaluation(bench, mixed, mixed_data)["seconds"]),
        "Gibbs on the camera data, 10,000 iterations": lambda: bench.fit(chain, cameras).cpu}
    yield "Task", "Widest, ms", "AVX2, ms", "Ratio"
    if "avx2" not in Path("/proc/cpuinfo").read_text().split():
        return
    for name, task in tasks.items():
        widest = task()
        with patch.dict(os.environ, COVLAB_INSTRUCTION_SET="AVX2"):
            narrow = task()
        yield name, f"{widest * 1e3:,.1f}", f"{narrow * 1e3:,.1f}", f"{narrow / widest:.2f}"


def integration(bench: Bench) -> Rows:
    """Integration: error against time

    log P with all its derivatives, for reference rectangles that include strong correlations. Those with a probability
    below 1e-8 stand apart. The errors are in log P. `auto` takes `quadrature` where it is cheap, and otherwise `ghk`
    with 1024 points.
    """
    found = bench.kernels(*table1_sample(bench), "rectangles")
    yield "Dimensions", "Method", "µs a rectangle", "Median error", "Largest error"
    for name, one in found.items():
        if name != "context":
            yield (*name.split("/")[1:], f"{1e6 * one['seconds'] / one['rectangles']:.2f}",
                   f"{one['median_error']:.0e}", f"{one['largest_error']:.0e}")


def composite(bench: Bench) -> Rows:
    """Pairwise likelihood, against lavaan

    One factor with four ordinal items and two causes, on 1,000 rows: the whole fit with standard errors, against
    `lavaan::sem(estimator = "PML")`. Then a larger model of that kind on simulated data.
    """
    config, data = models.items(), bench.dataset("items")
    fit = bench.fit(config, data).reply
    peer = bench.peer("lavaan_pml", data, {})
    yield "Measure", "Result", "Ratio"
    yield "lavaan", f"{peer['seconds']:.1f} s, first loading {peer['value']:.4f}", ""
    yield ("covlab", f"{fit['seconds'] * 1e3:.0f} ms, first loading {estimates_of(fit)['load_N1']:.4f}",
           f"{peer['seconds'] / fit['seconds']:,.0f} times faster")
    for outcomes, rows in ((10, 5000), (20, 5000), (20, 20000)):
        model = models.factor_model(outcomes, rows)
        cost = bench.fit(model, bench.simulate(model))
        yield (f"{outcomes} outcomes, {rows:,} rows", f"{cost.cpu:.2f} s, {cost.megabytes:.0f} MB",
               f"{1e6 * cost.cpu / (rows * outcomes * (outcomes - 1) / 2):.1f} µs a row and pair")


def copula(bench: Bench) -> Rows:
    """The Gaussian copula, against R

    The travel data (210 choices among 4 modes) at ρ = 0.22, against `integrate` over `pmvnorm`, which gives the value
    only. Then 500 simulated choices at ρ = 0.5.
    """
    config, data = models.shipped("examples/travel", "copula"), bench.dataset("travel")
    config["model"]["fixed"] = {"rho": 0.22}
    one = evaluation(bench, config, data)
    peer = bench.peer("copula_integral", data, estimates_of(bench.fit(config, data).reply))
    yield "Measure", "Result", "Ratio"
    yield "R", f"{peer['seconds']:.1f} s, off by {abs(peer['value'] - one['log_likelihood']):.0e}", ""
    yield ("covlab, value and scores", f"{one['seconds'] * 1e3:.2f} ms, off by {one['error']:.0e}",
           f"{peer['seconds'] / one['seconds']:,.0f} times faster")
    for structure in ("equicorrelated", "ar1"):
        for count in (4, 8, 16):
            alternatives = [{"name": k, "utility": f"b*x{k}"} for k in range(count)]
            model = {"model": {"family": "copula", "structure": structure, "parameters": ["b"], "fixed": {"rho": 0.5},
                               "outcomes": [{"name": "y", "type": "nominal", "alternatives": alternatives}]},
                     "study": {"replications": 1, "observations": 500, "truth": {"b": 1},
                               "covariates": [{"name": f"x{k}", "distribution": "normal"} for k in range(count)]}}
            seconds = evaluation(bench, model, bench.simulate(model))["seconds"]
            yield (f"`{structure}`, {count} alternatives", f"{seconds * 1e3:.1f} ms",
                   f"{1e6 * seconds / 500 / count:.1f} µs a row and alternative")


def heterogeneity(bench: Bench) -> Rows:
    """Random coefficients and panels

    Whole fits with standard errors, from the program's start to its end. The panel probit is of the verbal aggression
    data, against `lme4::glmer` with 25 adaptive nodes. The cross-section has five alternatives and 5,000 rows, and
    one evaluation with scores is timed. The growing panels are binary probits with five rows for each person.
    """
    config, data = models.anger(), bench.dataset("anger")
    costs = [bench.fit(config, data) for _ in range(5)]
    seconds = float(np.median([cost.wall for cost in costs]))
    peer = bench.peer("glmer_panel", data, {})
    yield "Measure", "Result", "Ratio"
    yield "glmer", f"{peer['seconds']:.1f} s, log-likelihood {peer['value']:.4f}", ""
    yield ("covlab", f"{seconds * 1e3:.0f} ms, log-likelihood {costs[0].reply['log_likelihood']:.4f}",
           f"{peer['seconds'] / seconds:.0f} times faster")
    swissmetro = bench.references / "suites/heterogeneity/swissmetro_mixed"
    if swissmetro.is_dir():
        yardstick = time_yardstick(bench)["seconds"]
        seconds = bench.fit(json.loads((swissmetro / "model.json").read_text()), swissmetro / "data.csv").wall
        yield "Mixed logit on Swissmetro", f"{seconds:.2f} s", f"{seconds / yardstick:.2f} yardsticks"
    plain, mixed = models.five_ways(5000, []), models.five_ways(5000, [f"b{k}" for k in range(1, 6)])
    alike, apart = (evaluation(bench, model, bench.simulate(model))["seconds"] for model in (plain, mixed))
    yield "A cross-section", f"{alike * 1e3:.1f} ms", ""
    yield "The same with five correlated random coefficients", f"{apart * 1e3:.1f} ms", f"{apart / alike:.1f} times"
    for people in (1000, 10_000, 100_000):
        panel = {"model": {"family": "probit", "outcomes": [{"name": "y", "type": "binary", "on": ["x"]}],
                           "random": ["y:const"], "data": {"person": "person"}},
                 "study": {"replications": 1, "observations": people, "menus": 5,
                           "covariates": [{"name": "x", "distribution": "normal"}],
                           "truth": {"y:const": 0.2, "y:x": 0.7, "sd(y:const)": 1}}}
        cost = bench.fit(panel, bench.simulate(panel))
        yield (f"A panel of {people:,} people", f"{cost.cpu:.2f} s, {cost.megabytes:.0f} MB",
               f"{1e6 * cost.cpu / people:.0f} µs a person")


def mixed_logit(bench: Bench) -> Rows:
    """Mixed logit, classes and factors

    Whole fits with standard errors, of data in the reference folder. Electricity has 361 people and 6 random
    coefficients, cars 15, and yogurt 5, with a log-normal price. `mlogit` is timed where it is installed, for the fit
    alone. The error is that of the log-likelihood.
    """
    speed, people = bench.references / "speed", bench.references / "suites/people"
    yield "Fit", "Seconds", "Error", "Ratio"
    if not speed.is_dir():
        return
    yardstick = time_yardstick(bench)["seconds"]
    electricity = (speed / "electricity.json", speed / "electricity.csv")
    for title, words in {
            "Electricity, 500 Halton draws": (*electricity, "--method", "halton"),
            "Electricity, default points": (*electricity, "--method", "default"),
            "The same, correlated": (*electricity, "--method", "correlated"),
            "Cars, 200 Sobol draws": (speed / "cars.json", speed / "cars.csv"),
            "Yogurt, default points": (people / "false_zero_sd/model.json", people / "false_zero_sd/data.csv"),
            "Four classes of 8 items": (people / "four_classes/model.json", people / "four_classes/data.csv"),
            "A mixture of two normals": (speed / "mixture.json", speed / "mixture.csv"),
            "A count panel with effects": (speed / "count_effects.json", speed / "count_effects.csv"),
            "Counts that vary within people": (speed / "within_counts.json", speed / "within_counts.csv"),
            "Two factors behind 6 items": (speed / "two_factors.json", "--replication", 1)}.items():
        cost = bench.covlab("fit", *words, "--json", "--threads", 1)
        error = cost.reply["statistics"].get("integration_error")
        yield title, f"{cost.cpu:.2f}", f"{error:.2g}" if error else "", f"{cost.cpu / yardstick:.2f} yardsticks"
    one, two = (bench.covlab("fit", *electricity, "--method", "correlated", "--threads", threads).wall
                for threads in (1, 2))
    yield "Electricity, correlated, on 2 threads by the clock", f"{two:.2f}", "", f"{one / two:.2f} times faster"
    rscript = os.environ.get("MLOGIT_RSCRIPT", "Rscript")
    if bench.measure(rscript, "-e", 'cat(requireNamespace("mlogit", quietly = TRUE))').output != "TRUE":
        return
    peer = bench.peer("mlogit_panel", electricity[1], {"draws": 100}, rscript)
    config = json.loads(electricity[0].read_text())
    own = bench.fit(config | {"methods": [config["methods"][0] | {"draws": 100}]}, electricity[1])
    yield f"Electricity, 100 Halton draws: `mlogit` reaches {peer['value']:.1f}", f"{peer['seconds']:.1f}", "", ""
    yield (f"covlab reaches {own.reply['log_likelihood']:.1f}", f"{own.cpu:.2f}",
           f"{own.reply['statistics']['integration_error']:.2g}", f"{peer['seconds'] / own.cpu:.0f} times faster")


def growth_of_mixed_logit(bench: Bench) -> Rows:
    """How a mixed logit's cost grows

    Whole fits of simulated panels, with 8 choices among 3 alternatives for each person, on Halton draws.
    """
    yield "People", "Coefficients", "Draws", "Seconds", "MB", "ns a person, coefficient and draw"
    for people, coefficients, draws in ((500, 4, 200), (5000, 4, 200), (500, 4, 2000), (500, 16, 200)):
        config = models.logit_panel(people, coefficients, draws)
        cost = bench.fit(config, bench.simulate(config))
        yield (f"{people:,}", f"{coefficients}", f"{draws:,}", f"{cost.cpu:.2f}", f"{cost.megabytes:.0f}",
               f"{cost.cpu * 1e9 / (people * coefficients * draws):.0f}")


def custom(bench: Bench) -> Rows:
    """Custom models, against TMB and the built-in family

    One evaluation of the value and gradient on 100,000 simulated rows. The tobit has six coefficients; TMB's time is
    that of `gr()` alone. The bivariate probit has twelve, and is written with `log_rectangle`.
    """
    study = {"replications": 1, "observations": 100_000,
             "covariates": [{"name": f"x{k}", "distribution": "normal"} for k in range(1, 6)]}

    def index(prefix: str) -> str:
        return f"{prefix}0 + sum({prefix}{{k}}*x{{k}} for k)"

    tobit = {"family": "custom", "indexes": {"k": 5}, "parameters": ["b0", "b{k}", "sigma"],
             "bounds": {"sigma": [0, None]}, "let": {"mu": index("b")},
             "log_likelihood": "if(y > 0, log_phi((y - mu)/sigma) - log(sigma), log_Phi(-mu/sigma))",
             "outcomes": [{"name": "y", "draw": "max(0, normal(mu, sigma))"}]}
    data = bench.simulate({"model": tobit, "study": study | {"truth": {f"b{k}": 0.3 for k in range(6)} | {"sigma": 1}}})
    fit = bench.fit({"model": tobit}, data).reply
    peer, one = bench.peer("tmb_tobit", data, estimates_of(fit)), evaluation(bench, {"model": tobit}, data)
    yield "Measure", "Result", "Ratio"
    yield "Tobit in TMB", f"{peer['seconds'] * 1e3:.1f} ms, after {peer['preparing']:.0f} s to compile and tape", ""
    yield ("Tobit in covlab", f"{one['seconds'] * 1e3:.2f} ms, off by {abs(peer['value'] - one['log_likelihood']):.0e}",
           f"{peer['seconds'] / one['seconds']:.0f} times faster")
    yield "Its whole fit, with standard errors", f"{fit['seconds']:.2f} s", ""
    rectangle = {"family": "custom", "indexes": {"k": 5, "j": ["a", "b"]}, "parameters": ["{j}0", "{j}{k}"],
                 "covariances": [{"name": "errors", "variables": ["{j}"]}], "fixed": {"sd({j})": 1},
                 "let": {"m_{j}": index("{j}")}, "outcomes": [{"name": "{j}", "draw": "m_{j} + errors.{j} > 0"}],
                 "log_likelihood": "log_rectangle(errors, [if({j}, -m_{j}, -inf), if({j}, inf, -m_{j})] for j)"}
    truth = {f"{j}{k}": 0.2 for j in "ab" for k in range(6)} | {"corr(a,b)": 0.6}
    data = bench.simulate({"model": rectangle, "study": study | {"truth": truth}})
    outcomes = [{"name": j, "type": "binary", "on": [f"x{k}" for k in range(1, 6)]} for j in "ab"]
    built_in = evaluation(bench, {"model": {"family": "probit", "outcomes": outcomes}}, data)
    own = evaluation(bench, {"model": rectangle}, data)
    yield "Bivariate probit, built in", f"{built_in['seconds'] * 1e3:.2f} ms", ""
    yield ("The same as a formula",
           f"{own['seconds'] * 1e3:.2f} ms, off by {abs(own['log_likelihood'] - built_in['log_likelihood']):.0e}",
           f"{own['seconds'] / built_in['seconds']:.2f} times")


def gibbs(bench: Bench) -> Rows:
    """Hierarchical Bayes, against bayesm

    The camera data (332 people, 16 menus, 10 random coefficients), one chain of 20,000 iterations, against
    `bayesm::rhierMnlRwMixture`. Effective draws are the median over the population means, by one formula for both.
    """
    config, data = models.camera(), bench.dataset("camera")
    lengths = {"iterations": 20000, "burn_in": 5000, "thin": 5}
    config["methods"][0] |= lengths
    folder = bench.new_path()
    cost = bench.fit(config, data, "--out", folder)
    with open(folder / "draws.csv", newline="") as file:
        ours = np.array([[float(row[name]) for name in config["model"]["random"]] for row in csv.DictReader(file)]).T
    peer = bench.peer("bayesm_gibbs", data, lengths)
    yield "Program", "µs a person and iteration", "Effective draws a second", "Mean price coefficient"
    rates = []
    for name, seconds, draws in (("bayesm", peer["seconds"], np.array(peer["draws"])), ("covlab", cost.cpu, ours)):
        rates.append(float(np.median([effective_size(chain) for chain in draws])) / seconds)
        yield name, f"{1e6 * seconds / 332 / 20000:.2f}", f"{rates[-1]:.1f}", f"{draws[-1].mean():.2f}"
    yield "Ratio", f"{peer['seconds'] / cost.cpu:.0f} times faster", f"{rates[1] / rates[0]:.0f} times more", ""
    config["methods"][0] |= {"iterations": 80000, "thin": 25}
    longer = bench.fit(config, data, "--out", bench.new_path())
    yield "covlab's memory", f"{cost.megabytes:.0f} MB", f"{longer.megabytes:.0f} MB at 80,000 iterations", ""


def hamiltonian(bench: Bench) -> Rows:
    """Hamiltonian chains, until they have mixed

    Four chains draw a full covariance until its worst element, and every mean, reaches the stated R-hat and
    effective size. The burn-in is counted. [The models](studies.md#misc) have 8 and 11 random coefficients.
    """
    grapes = models.shipped("grapes")
    tasks = [("Grapes, 1,500 people", grapes["model"], bench.simulate(grapes), 1.03, 300)]
    apollo = bench.references / "cases/apollo_logit/data.csv"
    if apollo.exists():
        tasks.append(("Apollo, 500 people", models.shipped("examples/apollo")["model"], apollo, 1.02, 400))
    yardstick = time_yardstick(bench)["seconds"]
    yield "Data", "Asked", "Reached", "Seconds", "Yardsticks"
    for name, model, data, r_hat, size in tasks:
        model.pop("blocks", None)
        method = {"name": "hmc", "sampler": "hmc", "r_hat": r_hat, "effective_size": size}
        cost = bench.fit({"model": model, "methods": [method]}, data)
        reached = cost.reply["statistics"]
        yield (name, f"{r_hat} and {size}", f"{reached['largest_r_hat']:.3f} and {reached['least_effective_size']:.0f}",
               f"{cost.cpu:.0f}", f"{cost.cpu / yardstick:.0f}")


def scale(bench: Bench) -> Rows:
    """Large files and long studies

    A CSV file of 30 numeric columns is read and a regression on 3 of them is fitted; R's `read.csv` only reads. The
    study is a small regression, run and summarised.
    """
    model: Json = {"family": "probit", "outcomes": [{"name": "c0", "type": "continuous", "on": ["c1", "c2", "c3"]}]}
    yield "Measure", "Result", "Ratio"
    cells = np.random.default_rng(1).normal(size=(10000, 30))
    block = "".join(",".join(f"{x:.4f}" for x in row) + "\n" for row in cells)
    for rows in (100_000, 1_000_000):
        data = bench.scratch / "large.csv"
        data.write_text(",".join(f"c{k}" for k in range(30)) + "\n" + block * (rows // 10000))
        cost = bench.fit({"model": model}, data)
        yield (f"{rows:,} rows", f"{cost.cpu:.1f} s, {cost.megabytes:.0f} MB",
               f"{cost.megabytes * 2**20 / data.stat().st_size:.1f} times the file's size")
    seconds = bench.peer("read_csv", data, {})["seconds"]
    yield "`read.csv`, 1,000,000 rows", f"{seconds:.1f} s", f"covlab is {seconds / cost.cpu:.1f} times faster"
    model["outcomes"][0]["on"] = ["x"]
    study = bench.save({"model": model, "study": {
        "replications": 1, "observations": 30, "covariates": [{"name": "x", "distribution": "normal"}],
        "truth": {"c0:const": 1, "c0:x": 1, "sd(c0)": 1}}})
    for count in (10_000, 100_000):
        cost = bench.study(study, "--replications", count)[0]
        yield (f"{count:,} replications", f"{cost.cpu:.1f} s, {cost.megabytes:.0f} MB",
               f"{1e6 * cost.cpu / count:.0f} µs a replication")


RIVALS = {
    "worker.R": "covlab::covlab_serve(function(data) c(m = mean(data$x0)))",
    "worker.py": "import covlab\ncovlab.serve(lambda data: {'m': data.x0.mean()})",
    "command.R": "m <- mean(read.csv(file('stdin'))$x0)\n"
                 "cat(jsonlite::toJSON(list(parameters = list(name = 'm', estimate = m)), digits = NA))",
}


def rivals(bench: Bench) -> Rows:
    """Rivals in R and Python

    An estimator takes one mean of 1,000 rows by 5 columns. The time is by the clock, for all of a study on one thread:
    the interpreter's start, the data sets, the calls and the tables.
    """
    bench.measure("R", "CMD", "INSTALL", f"--library={bench.scratch}", ROOT / "clients/r")
    os.environ |= {"R_LIBS": str(bench.scratch), "PYTHONPATH": str(ROOT / "clients/python/src")}
    model = {"family": "probit", "outcomes": [{"name": "y", "type": "continuous", "mean": 0}]}
    study = {"replications": 1, "observations": 1000, "truth": {"sd(y)": 1},
             "covariates": [{"name": f"x{k}", "distribution": "normal"} for k in range(4)]}

    def cost(script: str, interpreter: str, fits: int) -> float:
        (bench.scratch / script).write_text(RIVALS[script])
        method = {"name": "rival", Path(script).stem: [interpreter, script]}
        took, folder = bench.study(bench.save({"model": model, "methods": [method], "study": study}),
                                   "--replications", fits)
        if (folder / "fits.csv").read_text().count("converged") != fits:
            raise SystemExit(f"{script} failed:\n{(folder / 'fits.csv').read_text()[:500]}")
        return took.wall / fits

    once = cost("command.R", "Rscript", 30)
    yield "Rival", "Fits", "A fit", "Ratio"
    yield "A `command` in R", "30", f"{once * 1e3:.0f} ms", ""
    for language, script, interpreter in (("R", "worker.R", "Rscript"), ("Python", "worker.py", sys.executable)):
        seconds = cost(script, interpreter, 5000)
        yield f"A `worker` in {language}", "5,000", f"{seconds * 1e3:.2f} ms", f"{once / seconds:.0f} times less"


def panels(bench: Bench) -> Rows:
    """Panels

    Every person has 8 periods. The probit has two slopes, and its cost is that of the whole command, which reads the
    file and prints the constants. The GMM fits are timed alone. covlab's has Windmeijer's errors and the tests of
    serial correlation, and `pgmm`'s does not.
    """
    yield from panel_rows(bench, time_yardstick(bench)["seconds"])


def long_logit(bench: Bench) -> Rows:
    """A conditional logit on long data

    The file has 1,000,000 rows, and 10 covariates with four decimals. The cost is that of the whole command, which
    reads the file, and is the least of three runs.
    """
    yield from choice_rows(bench, time_yardstick(bench)["seconds"])


def section(bench: Bench, measure: Callable[[Bench], Rows]) -> str:
    title, _, *method = (line.strip() for line in (measure.__doc__ or "").splitlines())
    header, *rows = measure(bench)
    table = ["| " + " | ".join(row) + " |" for row in (header, ("---",) * len(header), *rows)]
    text = "\n".join([f"## {title}", "", *method, *table, ""])
    print(text, flush=True)
    return text


def main(references: str, *wanted: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(references), Path(scratch))
        sections = [section(bench, measure)
                    for measure in (probit, instruction_sets, integration, composite, copula, heterogeneity,
                                    mixed_logit, growth_of_mixed_logit, custom, estimators, panels, long_logit, gibbs,
                                    hamiltonian, scale, rivals)
                    if not wanted or measure.__name__ in wanted]
        context = bench.kernels(*table1_sample(bench), "floor")["context"]
    if wanted:
        return
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["an unnamed processor"]
    (ROOT / "docs/benchmarks.md").write_text("\n".join([
        "# Benchmarks", "",
        f"`scripts/benchmark` writes this page in one run. The machine is {processor[0]} with {context['num_cpus']} "
        f"cores, and the instruction set\nis {context['instruction_set'].replace('AVX3', 'AVX-512')}. Times are CPU "
        "time on one thread unless stated. [Performance](performance.md) explains them.", "", *sections]))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
