"""Fits NIST's nonlinear regressions from both of their starts, and lists those that miss the certified answer.

usage: nist.py COVLAB PROBLEMS.json; the exit status is 1 if any does.
"""
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any


def miss_of(covlab: str, problem: dict[str, Any], start: dict[str, float], scratch: Path) -> str:
    """What is wrong with the fit; empty when it is within 0.001 of the log-likelihood and 0.02 standard errors."""
    certified = problem["certified"]
    outcome = {"name": "y", "type": "continuous", "mean": problem["mean"]}
    model, data = scratch / "model.json", scratch / "data.csv"
    model.write_text(json.dumps(
        {"model": {"family": "probit", "parameters": list(certified), "outcomes": [outcome], "start": start}}))
    data.write_text("y,x\n" + "".join(f"{y!r},{x!r}\n" for y, x in zip(problem["y"], problem["x"])))
    done = subprocess.run([covlab, "fit", model, data, "--json"], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        return done.stderr.strip()
    fit = json.loads(done.stdout)
    if fit["status"] != "converged" or abs(fit["log_likelihood"] - problem["log_likelihood"]) > 0.001:
        return f"{fit['status']} at {fit['log_likelihood']}, against {problem['log_likelihood']}"
    estimates = {parameter["name"]: parameter["estimate"] for parameter in fit["parameters"]}
    return ", ".join(f"{name} is {estimates[name]}, against {known['estimate']}" for name, known in certified.items()
                     if abs(estimates[name] - known["estimate"]) > 0.02 * known["se"])


def main(covlab: str, path: str) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        misses = {f"{name}, start {number}": miss_of(covlab, problem, start, Path(scratch))
                  for name, problem in json.loads(Path(path).read_text())["problems"].items()
                  for number, start in enumerate(problem["starts"], 1)}
    missed = [f"{label}: {miss}" for label, miss in misses.items() if miss]
    print(*missed, f"NIST: {len(misses) - len(missed)} of {len(misses)} reach the certified answer", sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    sys.exit(main(*sys.argv[1:]))
