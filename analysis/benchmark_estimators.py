"""The section of benchmark.py on moments, priors, resampling and the sampler for any likelihood."""
import csv
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from timing import Bench, Json, effective_size, estimates_of

REPEATS = 400  # so that the fits of half a millisecond are timed for as long as their peers are


def study(model: Json, method: Json, rows: int, covariates: int, truth: Json, **more: object) -> Json:
    names = [f"x{k}" for k in range(1, covariates + 1)]
    return {"model": model, "methods": [{"name": "m"} | method], "study": {
        "replications": 1, "observations": rows, "truth": truth,
        "covariates": [{"names": names, "distribution": "multivariate_normal", "correlation": 0.2}]} | more}


def warm_seconds(bench: Bench, config: Json) -> float:
    """Of one fit, as the median of copies of the method on the study's one data set."""
    copies = [config["methods"][0] | {"name": f"m{k}"} for k in range(REPEATS)]
    with open(bench.study(bench.save(config | {"methods": copies}))[1] / "fits.csv", newline="") as file:
        return float(np.median([float(row["cpu_seconds"]) for row in csv.DictReader(file)]))


def against(bench: Bench, title: str, config: Json, peer: str, parameter: str) -> tuple[str, ...]:
    data = bench.simulate(config)
    ours, theirs = warm_seconds(bench, config), bench.peer(peer, data, {})
    gap = abs(estimates_of(bench.fit(config, data).reply)[parameter] - theirs["value"])
    return (f"{title}; the slopes differ by {gap:.0e}", f"{1e3 * theirs['seconds']:.1f} ms", f"{1e3 * ours:.2f} ms",
            f"{theirs['seconds'] / ours:.0f} times faster")


def exponential_mean() -> Json:
    model = {"family": "custom", "parameters": ["k", "b", "b1", "b2"],
             "let": {"mu": "exp(k + b*w + b1*x1 + b2*x2)", "v": "normal()"},
             "moments": [{"residual": "y/mu - 1", "instruments": [1, "x1", "x2", "x3", "x4", "x5"]}],
             "outcomes": [{"name": "w", "draw": "0.4*(x3 + x4 + x5) + v"},
                          {"name": "y", "draw": "poisson(mu*exp(0.3*v - 0.045))"}]}
    return study(model, {}, 1000, 5, {"k": 0.5, "b": 0.3, "b1": 0.3, "b2": -0.3})


def firth(rows: int, size: int) -> Json:
    slopes = {f"b{k}": 0.5 * (-1) ** k for k in range(1, size)}
    index = " + ".join(["k", *(f"{name}*x{name[1:]}" for name in slopes)])
    model = {"family": "custom", "parameters": ["k", *slopes], "let": {"p": f"logistic({index})"},
             "log_likelihood": "log_dbinom(y, 1, p)", "outcomes": [{"name": "y", "draw": "bernoulli(p)"}]}
    return study(model, {"log_prior": "jeffreys"}, rows, size - 1, {"k": -1} | slopes)


def regression(kind: str, method: Json, rows: int, **data: str) -> Json:
    on = ["x1", "x2", "x3", "x4"]
    model = {"family": "probit", "data": data, "outcomes": [{"name": "y", "type": kind, "on": on}]}
    truth = {"y:const": 0.3} | {f"y:{name}": 0.5 * (-1) ** k for k, name in enumerate(on)}
    return study(model, method, rows, len(on), truth | ({"sd(y)": 1} if kind == "continuous" else {}))


def least_effective_size(draws: NDArray[np.float64]) -> float:
    return min(effective_size(one) for chain in draws for one in (chain, (chain - chain.mean()) ** 2))


def estimators(bench: Bench) -> Iterator[tuple[str, ...]]:
    """Moments, priors, resampling and sampling

    Each fit alone, with its standard errors, on the same simulated data and after a first run. The GMM is two-step,
    for an exponential mean with 4 parameters and 6 moments. The wild bootstrap is of least squares, with t intervals,
    beside a plain fit with clustered errors. Effective draws are the least over the 5 coefficients and their squared
    deviations, by one formula for both, and the time includes the burn-in.
    """
    yield "Task", "Peer", "covlab", "Ratio"
    yield against(bench, "GMM on 1,000 rows, against `gmm`", exponential_mean(), "gmm_exponential", "b")
    for rows, size in ((100, 5), (1000, 10)):
        yield against(bench, f"Firth's logit of {size} coefficients on {rows:,} rows, against `brglm2`",
                      firth(rows, size), "brglm2_logit", "b1")
    seconds = []
    plain: Json = {"estimator": "ols"}
    for method in (plain, plain | {"resample": {"type": "wild", "interval": "t"}}):
        config = regression("continuous", method, 20, cluster="person")
        config["study"]["menus"] = 50
        seconds.append(warm_seconds(bench, config))
    yield ("999 wild resamples of 1,000 rows in 20 clusters", f"a plain fit: {1e3 * seconds[0]:.2f} ms",
           f"{1e3 * seconds[1]:.2f} ms", f"{seconds[1] / seconds[0]:.0f} plain fits")
    config = regression("binary", {"estimator": "mcmc", "chains": 1, "iterations": 20300, "thin": 1}, 1000)
    data, folder = bench.simulate(config), bench.new_path()
    cost, peer = bench.fit(config, data, "--out", folder), bench.peer("mcmcpack_probit", data, {})
    draws = np.loadtxt(folder / "draws.csv", delimiter=",", skiprows=1).T[1:]
    ours = least_effective_size(draws) / cost.reply["seconds"]
    theirs = least_effective_size(np.array(peer["draws"])) / peer["seconds"]
    yield ("Effective draws a second of a probit on 1,000 rows, against `MCMCpack`", f"{theirs:,.0f}", f"{ours:,.0f}",
           f"{ours / theirs:.1f} times more")
