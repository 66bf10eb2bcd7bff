"""Fits every family to many small samples, and counts the fits that are lost or that restarts beat.

usage: stress.py COVLAB [--share S] [--restarts R] [--out DIR] [DESIGN...]

Each design is run at 30, 60, 100 and 200 rows. A share S of its replications is run; the default is all.
"""
import argparse
import csv
import json
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Json = dict[str, Any]

ROWS = [30, 60, 100, 200]
HIGHER = 0.001  # a restart has found a higher maximum when it gains this much

# Why a fit may have no estimates, or none that are a maximum. Any other message is a loss without a cause.
CAUSES = {
    "separation": r"perfect prediction",
    "absent": r"never occurs|does not vary|is 0 in every row|collinear|never seen together|never observed|fits all",
    "unidentified": r"do not identify",
    "no maximum": r"has no maximum",
    "chains": r"R-hat|effective",
}
COLUMNS = ["fits", "converged", "boundary", "named", "lost", "converged, beaten", "boundary, beaten"]


@dataclass
class Design:
    replications: int
    model: Json
    truth: dict[str, float]
    method: Json = field(default_factory=dict)
    study: Json = field(default_factory=dict)


def outcome(name: str, kind: str, *on: str, **more: Any) -> Json:
    return {"name": name, "type": kind, "on": list(on)} | more


def probit(*outcomes: Json, **more: Any) -> Json:
    return {"family": "probit", "outcomes": list(outcomes)} | more


def slopes(name: str, const: float | None, **values: float) -> dict[str, float]:
    return {f"{name}:{column}": value for column, value in values.items()} | (
        {} if const is None else {f"{name}:const": const})


def choice(family: str, count: int, **more: Any) -> Json:
    utilities = ["b*x1", "k1 + b*x2", "k2 + b*x3", "b*x4"][:count]
    alternatives = [{"name": name, "utility": utility} for name, utility in zip("pqrs", utilities)]
    return {"family": family, "parameters": ["b", "k1", "k2"],
            "outcomes": [{"name": "m", "type": "nominal", "alternatives": alternatives}]} | more


def factor(kind: str, count: int) -> Json:
    return probit(*({"name": f"y{k}", "type": kind, "mean": f"m{k} + l{k}*z"} for k in range(count)),
                  parameters=[f"{letter}{k}" for letter in "ml" for k in range(count)], latent=[{"name": "z"}])


def designs() -> dict[str, Design]:
    tastes = {"b": 1.0, "k1": 0.4, "k2": -0.3}
    loadings = {f"m{k}": 0.0 for k in range(4)} | {f"l{k}": 0.8 for k in range(4)}
    cuts = {"cut(o,1)": -0.6, "cut(o,2)": 0.6}
    three = probit(outcome("a", "binary", "x1"), outcome("b", "binary", "x2"), outcome("o", "ordinal", "x3"))
    three_truth = (slopes("a", 0, x1=0.6) | slopes("b", 0.3, x2=0.6) | slopes("o", None, x3=0.6) | cuts
                   | {"corr(a,b)": 0.5, "corr(a,o)": 0.3, "corr(b,o)": -0.2})
    nests = [{"name": "g", "alternatives": ["q", "r"]}, {"name": "h", "alternatives": ["r", "s"]}]
    return {
        "regression": Design(500, probit(outcome("y", "continuous", "x1", "rare", "year", "year2")),
                             slopes("y", 0, x1=1, rare=1, year=0.01, year2=0) | {"sd(y)": 1}),
        "nonlinear": Design(400, probit({"name": "y", "type": "continuous", "mean": "a*exp(b*x1) + c*x2"},
                                        parameters=["a", "b", "c"]), {"a": 1, "b": 0.5, "c": 1, "sd(y)": 1}),
        "instrumental": Design(200, probit(outcome("t", "continuous", "d"), outcome("y", "continuous", "t")),
                               slopes("t", 0, d=0.5) | slopes("y", 0, t=0.5)
                               | {"sd(t)": 1, "sd(y)": 1, "corr(t,y)": 0.6}),
        "binary": Design(500, probit(outcome("y", "binary", "x1", "x2", "d")), slopes("y", 0.3, x1=1.5, x2=-1, d=1)),
        "ordinal": Design(400, probit(outcome("o", "ordinal", "x1", "d")), slopes("o", None, x1=1, d=0.8) | cuts),
        "grouped": Design(400, probit(outcome("y", "grouped", "x1", "d", thresholds=[-1, 0.5, 2])),
                          slopes("y", 0, x1=1, d=0.5) | {"sd(y)": 0.7}),
        "count": Design(200, probit(outcome("n", "count", "x1", "d")),
                        slopes("n", 0.3, x1=0.5, d=-0.7) | {"dispersion(n)": 4}),
        "selection": Design(400, probit(outcome("s", "binary", "x1", "x2"),
                                        outcome("y", "continuous", "x1", observed_if="s == 1")),
                            slopes("s", 0.3, x1=0.5, x2=0.8) | slopes("y", 0, x1=1) | {"sd(y)": 1, "corr(s,y)": 0.5}),
        "endogenous": Design(400, probit(outcome("t", "binary", "x1"), outcome("y", "binary", "t", "x2")),
                             slopes("t", 0, x1=0.8) | slopes("y", -0.3, t=0.6, x2=0.5) | {"corr(t,y)": 0.4}),
        "mixed": Design(200, probit(outcome("y", "continuous", "x1"), outcome("a", "binary", "x2"),
                                    outcome("o", "ordinal", "x3"), fixed={"corr(a,o)": 0}),
                        slopes("y", 0, x1=1) | slopes("a", 0, x2=0.7) | slopes("o", None, x3=0.7) | cuts
                        | {"sd(y)": 2, "corr(y,a)": 0.6, "corr(y,o)": 0.5}, {"parameterization": "spherical"}),
        "trivariate": Design(50, three, three_truth),
        "pairwise": Design(80, three, three_truth, {"estimator": "pairwise"}),
        "factor": Design(250, factor("continuous", 4), loadings | {f"sd(y{k})": 0.7 for k in range(4)}),
        "items": Design(100, factor("binary", 4), loadings, {"estimator": "pairwise"}),
        "nominal": Design(250, choice("probit", 3), tastes | {"sd(m.r)": 1.2, "corr(m.q,m.r)": 0.5}),
        "logit": Design(500, choice("logit", 4), tastes, {"se": "opg"}),
        "nested": Design(300, choice("logit", 4, nests=nests[:1]), tastes | {"lambda(g)": 0.5}),
        "cross_nested": Design(60, choice("logit", 4, nests=nests, fixed={"lambda(g)": 0.5, "lambda(h)": 0.5}),
                               tastes | {"alpha(r,g)": 0.6, "alpha(r,h)": 0.4}),
        "heteroscedastic": Design(20, choice("logit", 3, heteroscedastic=True),
                                  tastes | {"scale(q)": 0.7, "scale(r)": 1.4}),
        "copula": Design(12, choice("copula", 3), tastes | {"rho": 0.5}),
        "copula_ar1": Design(4, choice("copula", 3, structure="ar1"), tastes | {"rho": 0.5}),
        "mixed_logit": Design(25, choice("mixed_logit", 3, random=["b"], data={"person": "person"}),
                              tastes | {"sd(b)": 0.7}, {"iterations": 4000, "burn_in": 1000}, {"menus": 1}),
    }


def config_of(design: Design, share: float, restarts: int) -> Json:
    methods = [{"name": "default"} | design.method]
    if restarts > 0 and design.model["family"] != "mixed_logit":
        methods.append({"name": "restarted", "starts": restarts + 1} | design.method)
    covariates: list[Json] = [{"name": f"x{k}", "distribution": "normal"} for k in (1, 2, 3, 4)]
    covariates += [{"name": "d", "distribution": "bernoulli", "p": 0.4},
                   {"name": "rare", "distribution": "bernoulli", "p": 0.05},
                   {"name": "year", "expression": "2000 + 5*x4"}, {"name": "year2", "expression": "year^2"}]
    return {"format": 1, "model": design.model, "methods": methods,
            "study": {"replications": max(1, round(share * design.replications)), "observations": ROWS[0],
                      "redraw_covariates": True, "covariates": covariates, "truth": design.truth,
                      "vary": {"observations": ROWS}} | design.study}


def run_study(covlab: str, config: Json, folder: Path) -> Path:
    path = folder.with_suffix(".json")
    path.write_text(json.dumps(config, indent=1))
    done = subprocess.run([covlab, "run", path, "--out", folder], capture_output=True, text=True, check=False)
    if not (folder / "fits.csv").exists():
        raise SystemExit(done.stderr)
    return folder


def fits_in(folder: Path) -> dict[tuple[str, str, str], Json]:
    with open(folder / "fits.csv", newline="") as file:
        return {(row["method"], row["design"], row["replication"]): row for row in csv.DictReader(file)}


def cause_of(fit: Json) -> str:
    """Empty for a fit that a study keeps."""
    if fit["status"] in ("converged", "boundary"):
        return ""
    return "named" if any(re.search(cause, fit["message"]) for cause in CAUSES.values()) else "lost"


def tally(covlab: str, name: str, share: float, restarts: int, out: Path) -> Counter[str]:
    fits = fits_in(run_study(covlab, config_of(designs()[name], share, restarts), out / name))
    counts: Counter[str] = Counter()
    for (method, *data_set), fit in fits.items():
        if method != "default":
            continue
        counts.update(["fits", cause_of(fit) or fit["status"]])
        rival = fits.get(("restarted", data_set[0], data_set[1]))
        if not cause_of(fit) and rival and float(rival["log_likelihood"]) > float(fit["log_likelihood"]) + HIGHER:
            counts[f"{fit['status']}, beaten"] += 1
    return counts


def main(usage: str, names: list[str], columns: list[str],
         count: Callable[[str, str, float, int, Path], Counter[str]], restarts: int) -> None:
    """Prints a row for each design, and their sums."""
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("covlab")
    parser.add_argument("names", nargs="*", metavar="DESIGN")
    parser.add_argument("--share", type=float, default=1)
    parser.add_argument("--restarts", type=int, default=restarts)
    parser.add_argument("--out", type=Path, help="keeps the run folders there")
    options = parser.parse_intermixed_args()
    if unknown := set(options.names) - set(names):
        parser.error(f"no design is named {', '.join(unknown)}; they are {', '.join(names)}")
    print("| Design | " + " | ".join(column.capitalize() for column in columns) + " |")
    print("|---|" + "--:|" * len(columns))
    total: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        out = options.out or Path(scratch)
        out.mkdir(parents=True, exist_ok=True)
        for name in options.names or names:
            counts = count(options.covlab, name, options.share, options.restarts, out)
            total += counts
            print(f"| {name} | " + " | ".join(f"{counts[column]:,}" for column in columns) + " |", flush=True)
    print("| All | " + " | ".join(f"{total[column]:,}" for column in columns) + " |")


if __name__ == "__main__":
    main(__doc__, list(designs()), COLUMNS, tally, restarts=20)
