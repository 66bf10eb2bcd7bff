"""Draws studies at random, in which every method is correctly specified, and checks their coverage.

usage: coverage.py COVLAB [--studies N] [--first SEED] [--replications R] [--out DIR]

A study has a DGP of some kind, with random true values, labels and signs. Its rivals are the same model written in
other ways. In large samples each must have nominal coverage, so a miss means a wrong truth, label or standard error.
"""
import argparse
import copy
import csv
import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Json = dict[str, Any]

NOMINAL = 0.95
# Thousands of coverages are checked, and a sample is never quite large enough.
MOST_ERRORS = 4.5
SLACK = 0.015

COVARIATES: list[Json] = [{"name": "x", "distribution": "normal"}, {"name": "z", "distribution": "uniform"},
                          {"name": "d", "distribution": "bernoulli", "p": 0.5}]
SHAPES: list[Json] = [
    {"distribution": "student_t", "df": 6}, {"distribution": "chi_squared", "df": 8}, {"distribution": "logistic"},
    {"distribution": "skew_normal", "shape": 3}, {"expression": "error*exp(0.4*d)"}]


@dataclass
class Draw:
    model: Json
    truth: dict[str, float]
    rivals: dict[str, Json] = field(default_factory=dict)  # patches over the model
    study: Json = field(default_factory=dict)
    method: Json = field(default_factory=dict)  # keys that every method has
    judged: list[str] = field(default_factory=list)  # all, unless only some are consistent under the errors


def signed(rng: random.Random, low: float, high: float) -> float:
    return round(rng.choice([-1, 1]) * rng.uniform(low, high), 2)


def holding_one(rng: random.Random, truth: dict[str, float], names: list[str]) -> Json:
    name = rng.choice(names)
    return {"fixed": {name: truth[name]}}


def effect(rng: random.Random, of: str) -> Json:
    by: list[Json] = [{"by": "x"}, {"by": "z"}, {"by": "d", "from": 0, "to": 1}, {"by": "z", "elasticity": "aggregate"}]
    return {"name": "effect", "of": of} | rng.choice(by)


def system(rng: random.Random) -> Draw:
    """Two outcomes of any types, with correlated errors."""
    truth = {"corr(u,v)": signed(rng, 0.1, 0.5)}
    outcomes: list[Json] = []
    for name in "uv":
        kind = rng.choice(["continuous", "binary", "ordinal", "grouped"])
        outcomes.append({"name": name, "type": kind, "on": ["x", "z", "d"]}
                        | ({"thresholds": [-1, 0, 1]} if kind == "grouped" else {}))
        truth |= {f"{name}:{column}": signed(rng, 0.2, 0.7) for column in "xzd"}
        truth |= {f"cut({name},1)": -0.5, f"cut({name},2)": 0.5} if kind == "ordinal" else {f"{name}:const": 0.1}
        truth |= {f"sd({name})": 1.4} if kind in ("continuous", "grouped") else {}
    of = {"binary": "u == 1", "ordinal": "u > 1"}.get(outcomes[0]["type"], "u")
    model = {"family": "probit", "outcomes": outcomes, "effects": [effect(rng, of)],
             "derived": {"moment": "mean(u*x)/mean(1 + z)"}}
    return Draw(model, truth, {"reordered": {"outcomes": outcomes[::-1]},
                               "held": holding_one(rng, truth, ["u:x", "v:d", "corr(u,v)"])},
                {"redraw_covariates": True})


def choice(rng: random.Random) -> Draw:
    """A logit or a probit of four alternatives, in long data or in wide."""
    family = rng.choice(["logit", "probit"])
    truth = {"b": signed(rng, 0.6, 1), "k": signed(rng, 0.1, 0.5), "c": signed(rng, 0.3, 0.6)}
    utilities = {"p": "", "q": " + k", "r": " + c*x", "s": " - k*d"}
    is_long = rng.random() < 0.5
    alternatives = [{"name": name, "utility": ("b*w" if is_long else f"b*w_{name}") + more}
                    for name, more in utilities.items()]
    model: Json = {"family": family, "parameters": list(truth),
                   "outcomes": [{"name": "y", "type": "nominal", "alternatives": alternatives}],
                   "effects": [{"name": "effect", "of": "y == 'r'", "by": "x"}], "derived": {"ratio": "c/b"}}
    if is_long:
        model["data"] = {"situation": "id", "alternative": "option"}
    if family == "probit":
        model["fixed"] = {"sd(y.r)": 1, "sd(y.s)": 1, "corr(y.q,y.r)": 0.5, "corr(y.q,y.s)": 0.5}
        truth["corr(y.r,y.s)"] = 0.6
    order = [0, 1, 3, 2] if family == "probit" else rng.sample(range(4), 4)
    return Draw(model, truth, {"reordered": {"outcomes": {"y": {"alternatives": [alternatives[k] for k in order]}}},
                               "held": holding_one(rng, truth, ["b", "k"])},
                {"covariates": [*COVARIATES, {"name": "w", "distribution": "normal", "by": "alternative"}]})


def other_errors(rng: random.Random) -> Draw:
    """A saturated probit gets the effect right under any errors, and so does a linear probability model."""
    truth = {"y:const": signed(rng, 0.1, 0.6), "y:d": signed(rng, 0.4, 0.9)}
    model = {"family": "probit", "outcomes": [{"name": "y", "type": "binary", "on": ["d"]}],
             "effects": [{"name": "effect", "of": "y", "by": "d", "from": 0, "to": 1}]}
    return Draw(model, truth, {"linear": {"outcomes": {"y": {"type": "continuous"}}}},
                {"errors": rng.choice(SHAPES), "observations": 600}, {"se": "sandwich"}, ["effect"])


def logistic_errors(rng: random.Random) -> Draw:
    """Under logistic errors a logit is right, so its slopes are the true ones."""
    truth = {"k": signed(rng, 0.1, 0.5), "b": signed(rng, 0.3, 0.8), "c": signed(rng, 0.3, 0.8)}
    mean, which = "k + b*x + c*log(0.2 + z) + 0.4*d", effect(rng, "y")
    logit = {"family": "custom", "let": {"p": f"logistic(1.8137993642*({mean}))"}, "outcomes": [{"name": "y"}],
             "log_likelihood": "log(if(y, p, 1 - p))", "effects": [which | {"of": "p"}]}
    probit = {"family": "probit", "let": None, "log_likelihood": None, "effects": [which],
              "outcomes": [{"name": "y", "type": "binary", "mean": mean}]}
    return Draw(logit | {"parameters": list(truth)}, truth, {"held": holding_one(rng, truth, ["k", "c"])},
                {"errors": {"distribution": "logistic"}, "true_model": probit, "observations": 400})


def classes(rng: random.Random) -> Draw:
    """Two or three classes in any order, which may share their first parameter."""
    count = rng.choice([2, 3])
    slopes = rng.sample([-1.5, 0.2, 2.0], count)
    constants = [0.5] * count if rng.random() < 0.5 else [signed(rng, 0, 1) for _ in slopes]
    truth = {f"{name}|class={c + 1}": values[c] for name, values in (("k", constants), ("b", slopes))
             for c in range(count)}
    model: Json = {"parameters": ["k", "b"], "data": {"person": "person"},
                   "classes": {"count": count, "parameters": ["k", "b"]},
                   "derived": {"sum": "k + b", "mean_b": "mean(b)"}}
    if rng.random() < 0.5:
        model |= {"family": "probit", "outcomes": [{"name": "y", "type": "continuous", "mean": "k + b*x"}]}
        truth["sd(y)"] = 1
    else:
        model |= {"family": "custom", "log_likelihood": "log_dnorm(y, k + b*x, 1)",
                  "outcomes": [{"name": "y", "draw": "normal(k + b*x, 1)"}]}
    if rng.random() < 0.5:
        model["classes"]["on"] = ["w"]
        truth |= {f"class{c + 1}:{name}": signed(rng, 0.1, 0.5) for c in range(1, count) for name in ("const", "w")}
    else:
        truth |= {f"share({c + 1})": round(rng.uniform(0.25, 0.4), 2) for c in range(1, count)}
    return Draw(model, truth, {"reordered": {"classes": {"parameters": ["b", "k"]}},
                               "held": holding_one(rng, truth, ["b|class=1", "b|class=2"]),
                               "relabelled": {"fixed": {"b|class=1": slopes[1]}}},
                {"observations": 300, "menus": 5,
                 "covariates": [*COVARIATES, {"name": "w", "distribution": "normal", "by": "person"}]})


def constructs(rng: random.Random) -> Draw:
    """One or two constructs, with loadings of either sign."""
    latents = ["f", "g"][:rng.choice([1, 2])]
    truth = {f"{latent}{k}": signed(rng, 0.7, 1.2) for latent in latents for k in range(4)}
    outcomes = [{"name": f"y{name}", "type": "continuous", "mean": f"{name}*{name[0]}"} for name in truth
                if name[1] != "0"]
    model = {"family": "probit", "parameters": list(truth), "outcomes": outcomes, "report": ["loadings"],
             "latent": [{"name": latent, "mean": f"{latent}0*x"} for latent in latents]}
    truth |= {f"sd({one['name']})": 0.9 for one in outcomes}
    if len(latents) == 2:
        truth["corr(f,g)"] = signed(rng, 0.2, 0.5)
    return Draw(model, truth, {"reordered": {"outcomes": rng.sample(outcomes, len(outcomes))},
                               "held": holding_one(rng, truth, ["f1", "f2", "f0"]),
                               "relabelled": {"fixed": {"f3": -truth["f3"]}}})


def random_coefficients(rng: random.Random) -> Draw:
    """A panel with a random slope, and means over its population."""
    truth = {"k": 0.3, "b": signed(rng, 0.3, 1), "sd(b)": round(rng.uniform(0.4, 0.7), 2), "sd(y)": 1}
    model = {"family": "probit", "parameters": ["k", "b"], "random": ["b"], "data": {"person": "person"},
             "outcomes": [{"name": "y", "type": "continuous", "mean": "k + b*x"}],
             "derived": {"lognormal": "mean(exp(b))", "curve": "mean(Phi(k + b*z))", "level": "mean(y*x)"}}
    return Draw(model, truth, {"held": holding_one(rng, truth, ["k", "sd(b)"])},
                {"observations": 300, "menus": 4, "redraw_covariates": True})


KINDS: list[Callable[[random.Random], Draw]] = [system, choice, other_errors, logistic_errors, classes, constructs,
                                                random_coefficients]


def config_of(draw: Draw, seed: int, replications: int) -> Json:
    methods = [{"name": "stated"}] + [{"name": name, "model": patch} for name, patch in draw.rivals.items()]
    study = {"seed": seed, "replications": replications, "observations": 1000, "covariates": COVARIATES,
             "truth": draw.truth}
    return copy.deepcopy({"model": draw.model, "methods": [method | draw.method for method in methods],
                          "study": study | draw.study})


def faults_of(row: dict[str, str], replications: int) -> list[str]:
    if not row["coverage"] or int(row["n_intervals"]) < 0.97 * replications:
        return [f"only {row['n_intervals']} intervals, for the truth '{row['truth']}'"]
    allowed = SLACK + MOST_ERRORS * (NOMINAL * (1 - NOMINAL) / replications) ** 0.5
    faults = [f"coverage {row['coverage']}"] if abs(float(row["coverage"]) - NOMINAL) > allowed else []
    # Coverage cannot pass 1, so errors that are too large show only here.
    if abs(float(row["re"]) - 1) > 0.1 + MOST_ERRORS * float(row["re_mcse"]):
        faults.append(f"mean error over spread {row['re']}")
    return faults


def check(covlab: str, seed: int, replications: int, folder: Path) -> tuple[list[float], list[str]]:
    """Each coverage of one study, and its faults."""
    kind = KINDS[seed % len(KINDS)]
    draw = kind(random.Random(seed))
    path = folder / f"{kind.__name__}_{seed}.json"
    path.write_text(json.dumps(config_of(draw, seed, replications), indent=1))
    done = subprocess.run([covlab, "run", str(path), "--out", str(path.with_suffix(""))], capture_output=True,
                          text=True, check=False)
    if done.returncode != 0:
        return [], [f"{path.name}: {done.stderr.strip()}"]
    with open(path.with_suffix("") / "summary.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if not draw.judged or row["parameter"] in draw.judged]
    faults = [f"{path.name}, {row['method']}, {row['parameter']}: {fault}"
              for row in rows for fault in faults_of(row, replications)]
    if len({row["method"] for row in rows}) <= len(draw.rivals):
        faults.append(f"{path.name}: a method has no estimates")
    return [float(row["coverage"]) for row in rows if row["coverage"]], faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("covlab")
    parser.add_argument("--studies", type=int, default=10 * len(KINDS))
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    coverages: list[float] = []
    faults: list[str] = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for seed in range(arguments.first, arguments.first + arguments.studies):
            found, wrong = check(arguments.covlab, seed, arguments.replications, folder)
            coverages += found
            faults += wrong
    for fault in faults:
        print(fault)
    if coverages:
        print(f"{len(coverages)} coverages: mean {sum(coverages) / len(coverages):.4f}, "
              f"from {min(coverages):.3f} to {max(coverages):.3f}; {len(faults)} faults")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
