"""The stress study of panels, mixed logits, classes and mixed custom models.

usage: stress_people.py COVLAB [--share S] [--restarts R] [--out DIR] [DESIGN...]

Each fit is set beside restarts on a finer rule. That rule is also evaluated at the fit's own estimates, which gives the
real error of its integral, and the value that the restarts must beat.
"""
import csv
import json
import subprocess
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from os import sched_getaffinity
from pathlib import Path

from stress import HIGHER, Json, cause_of, choice, factor, fits_in, main, outcome, probit, run_study

FACTOR = 5  # by which a reported error may differ from the real one
NEGLIGIBLE = 1e-4  # a smaller error counts as this
PANEL = {"data": {"person": "person"}}
GROWTH = {"k": 0.2, "b": 0.1, "sd(k)": 1, "sd(b)": 0.2, "corr(k,b)": 0.3}
FINER_GRID = {"mixing_tolerance": 1e-4}
FINER_PLANE = {"mixing_tolerance": 1e-3}
FINER_POINTS = {"mixing": "importance", "draws": 4096}
COLUMNS = ["fits", "converged", "boundary", "named", "lost", "beaten", "integrated", "error too low", "error too high"]


@dataclass
class Design:
    replications: int
    model: Json
    truth: dict[str, float]
    vary: Json = field(default_factory=dict)
    study: Json = field(default_factory=lambda: {"menus": 4})
    finer: Json = field(default_factory=lambda: FINER_GRID)
    draws: Json = field(default_factory=dict)  # plain ones, on which the restarts are too
    people: tuple[int, ...] = (30, 100)
    more_restarts: int = 1  # a factor, where the default has several starts itself


def custom(formula: str, draw: str, parameters: list[str], **more: object) -> Json:
    return {"family": "custom", "parameters": parameters, "log_likelihood": formula,
            "outcomes": [{"name": "y", "draw": draw}]} | more


def growth(replications: int, kind: str) -> Design:
    """The fit has the calendar year, whose origin is far from the data."""
    model = probit({"name": "y", "type": kind, "mean": "k + b*year"}, parameters=["k", "b"], random=["k", "b"], **PANEL)
    return Design(replications, model, GROWTH | ({"sd(y)": 1} if kind == "continuous" else {}), {"sd(b)": [0, 0.2, 1]},
                  {"menus": 6, "true_model": {"outcomes": {"y": {"mean": "k + b*(year - 2000)"}}}}, FINER_PLANE)


def panels() -> dict[str, Design]:
    intercept = {"k": 0.3, "b": 0.7, "sd(k)": 1}
    random_k: Json = {"random": ["k"]} | PANEL
    line = {"name": "y", "mean": "k + b*x1"}
    counts = ("log_dpois(y, exp(k + b*x1))", "poisson(exp(k + b*x1))", ["k", "b"])
    outliers = custom("log_sum_exp(log(1 - p) + log_dnorm(y, k, s), log(p) + log_dnorm(y, k, s + t))",
                      "normal(k, s + t*bernoulli(p))", ["k", "s", "t", "p"],
                      bounds={"s": [0, None], "t": [0, None], "p": [0, 1]}, **random_k)
    return {
        "panel_probit": Design(60, probit(line | {"type": "binary"}, parameters=["k", "b"], **random_k), intercept,
                               {"sd(k)": [0, 0.3, 1, 4]}),
        "panel_logit": Design(60, custom("y*log(p) + (1 - y)*log(1 - p)", "bernoulli(p)", ["k", "b"],
                                         let={"p": "1/(1 + exp(-k - b*x1))"}, **random_k), intercept,
                              {"sd(k)": [0, 1, 10]}, {"menus": 6}),
        "sharp_linear": Design(60, probit(line | {"type": "continuous"}, parameters=["k", "b"], **random_k),
                               intercept | {"sd(y)": 1}, {"sd(k)": [0, 1, 1e4]}),
        "sharp_counts": Design(60, custom(*counts, **random_k), intercept | {"k": 10}, {"sd(k)": [0, 0.01, 1.5]}),
        "within_counts": Design(25, custom(*counts, within=["k"], **random_k), intercept | {"sd(k|within)": 0.4}),
        "year_linear": growth(60, "continuous"),
        "year_probit": growth(10, "binary"),
        "year_formula": replace(growth(20, "continuous"), model=custom(
            "log_dnorm(y, k + b*year, s)", "normal(k + b*(year - 2000), s)", ["k", "b", "s"], bounds={"s": [0, None]},
            random=["k", "b"], **PANEL), truth=GROWTH | {"s": 1}, study={"menus": 6}),
        "outliers": Design(10, outliers, {"k": 10, "s": 0.2, "t": 4, "p": 0.15, "sd(k)": 2}, study={"menus": 3},
                           more_restarts=5),
    }


def mixed_logits() -> dict[str, Design]:
    tastes = {"b": 1.0, "k1": 0.4, "k2": -0.3, "sd(b)": 0.7, "sd(k1)": 1}
    menus: Json = {"menus": 6}
    two = choice("mixed_logit", 3, random=["b", "k1"], **PANEL)
    names = ["b", "k1", "k2", "c"]
    four = choice("mixed_logit", 3, parameters=names, random=names, blocks=[], **PANEL)
    four["outcomes"][0]["alternatives"][0]["utility"] += " - exp(c)*x4"
    return {
        "correlated_logit": Design(30, two, tastes | {"corr(b,k1)": 0.5}, {"sd(b)": [0, 0.7, 3]}, menus, FINER_PLANE),
        "lognormal_logit": Design(12, four, tastes | {"c": -0.3, "sd(c)": 0.6, "sd(k2)": 1}, {"sd(k2)": [0, 1]}, menus,
                                  FINER_POINTS),
        "halton_logit": Design(25, two | {"blocks": []}, tastes, {"sd(b)": [0, 2]}, menus,
                               draws={"mixing": "halton", "draws": 100}),
    }


def classes() -> dict[str, Design]:
    items = range(6)
    profiles = [[-1.5] * 6, [1.5] * 6, [1.5] * 3 + [-1.5] * 3]
    latent_classes = probit(*(outcome(f"y{k}", "binary") for k in items), correlated="none",
                            classes={"count": 3, "parameters": [f"y{k}:const" for k in items]})
    lines = probit(outcome("y", "continuous", "x1"), classes={"count": 2, "parameters": ["y:const", "y:x1"]}, **PANEL)
    normals = custom("log(p*phi((y - a)/s)/s + (1 - p)*phi((y - b)/s)/s)", "normal(if(bernoulli(p), a, b), s)",
                     ["p", "a", "b", "s"], bounds={"p": [0, 1], "s": [0, None]})
    return {
        "latent_classes": Design(60, latent_classes, {"share(1)": 0.45, "share(2)": 0.3} | {
            f"y{k}:const|class={c + 1}": 0.6 * profiles[c][k] for k in items for c in range(3)},
                                 study={}, people=(150, 600), more_restarts=2),
        "class_regressions": Design(100, lines, {"y:const|class=1": 0, "y:const|class=2": 1, "y:x1|class=1": 1,
                                                 "y:x1|class=2": 0, "sd(y)": 1, "share(1)": 0.7}, more_restarts=5),
        "formula_mixture": Design(50, normals, {"p": 0.3, "a": 1000, "b": 1030, "s": 10}, {"b": [1020, 1060]}, {},
                                  people=(60, 200), more_restarts=5),
        "one_factor": Design(50, factor("binary", 6), {f"m{k}": 0.2 for k in items} | {f"l{k}": 0.9 for k in items},
                             study={}, people=(100, 400)),
    }


def designs() -> dict[str, Design]:
    return panels() | mixed_logits() | classes()


def config_of(design: Design, share: float, restarts: int) -> Json:
    methods = [{"name": "default", "estimator": "ml"} | design.draws,
               {"name": "restarted", "estimator": "ml", "starts": restarts * design.more_restarts + 1}
               | (design.draws or design.finer)]
    covariates: list[Json] = [{"name": f"x{k}", "distribution": "normal"} for k in (1, 2, 3, 4)]
    covariates.append({"name": "year", "expression": "2000 + floor(3*x4)"})
    return {"format": 1, "model": design.model, "methods": methods,
            "study": {"replications": max(1, round(share * design.replications)), "observations": design.people[0],
                      "redraw_covariates": True, "covariates": covariates, "truth": design.truth,
                      "vary": {"observations": design.people} | design.vary} | design.study}


def estimates_in(folder: Path) -> dict[tuple[str, str], dict[str, float]]:
    """The default method's, by design and replication."""
    found: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    with open(folder / "estimates.csv", newline="") as file:
        for row in csv.DictReader(file):
            if row["method"] == "default" and not row["parameter"].startswith("cov("):
                found[row["design"], row["replication"]][row["parameter"]] = float(row["estimate"])
    return found


def finer_value(covlab: str, config: Json, finer: Json, folder: Path,
                fit: tuple[tuple[str, str], dict[str, float]]) -> float:
    (design, replication), estimates = fit
    path = folder / f"finer_{design}_{replication}.json"
    path.write_text(json.dumps(config | {"methods": [{"name": "finer", "estimator": "ml", "model": {"start": estimates}}
                                                     | finer]}))
    done = subprocess.run([covlab, "fit", path, "--design", design, "--replication", replication, "--evaluate",
                           "--json", "--threads", "1"], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{path}: {done.stderr}")
    path.unlink()
    return float(json.loads(done.stdout)["log_likelihood"])


def faults_of(fit: Json, rival: Json, finer: float | None, is_plain: bool) -> list[str]:
    """`finer` is the finer rule's value at the estimates, if the fit has an integral."""
    value, faults = float(fit["log_likelihood"]), []
    margin = HIGHER
    if finer is not None:
        faults.append("integrated")
        reported, real = (max(error, NEGLIGIBLE) for error in (float(fit["integration_error"]), abs(value - finer)))
        if not 1 / FACTOR <= reported / real <= FACTOR:
            faults.append("error too low" if reported < real else "error too high")
        margin += 3 * (float(rival["integration_error"] or 0) + (reported if is_plain else 0))
        value = value if is_plain else finer
    if rival["status"] in ("converged", "boundary") and float(rival["log_likelihood"]) > value + margin:
        faults.append("beaten")
    return faults


def tally(covlab: str, name: str, share: float, restarts: int, out: Path) -> Counter[str]:
    design = designs()[name]
    config = config_of(design, share, restarts)
    folder = run_study(covlab, config, out / name)
    fits, estimates = fits_in(folder), estimates_in(folder)
    counts: Counter[str] = Counter()
    kept = {}
    for (method, *data_set), fit in fits.items():
        if method == "default":
            counts.update(["fits", cause_of(fit) or fit["status"]])
            if not cause_of(fit):
                kept[data_set[0], data_set[1]] = fit
    integrated = {key: estimates[key] for key, fit in kept.items() if fit.get("mixing_points")}
    with ThreadPoolExecutor(len(sched_getaffinity(0))) as pool:
        finer = dict(zip(integrated, pool.map(partial(finer_value, covlab, config, design.finer, folder),
                                              integrated.items())))
    faults = {key: faults_of(fit, fits["restarted", key[0], key[1]], finer.get(key), bool(design.draws))
              for key, fit in kept.items()}
    (folder / "faults.txt").write_text("".join(
        f"design {key[0]}, replication {key[1]}: {fault}; the finer rule gives {finer.get(key)}\n"
        for key, some in faults.items() for fault in some if fault != "integrated"))
    return counts + Counter(fault for some in faults.values() for fault in some)


if __name__ == "__main__":
    main(__doc__, list(designs()), COLUMNS, tally, restarts=4)
