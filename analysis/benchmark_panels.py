"""The rows of benchmark.py on fixed effects and dynamic panels."""
from collections.abc import Iterator

from benchmark_estimators import warm_seconds
from timing import Bench, Json, estimates_of

PANEL = {"person": "person", "period": "period"}
EFFECT = {"name": "y:const", "distribution": "normal", "by": "person"}


def fixed_effects_probit(people: int) -> Json:
    outcome = {"name": "y", "type": "binary", "on": ["x", "z"], "absorb": "person"}
    covariates = [EFFECT, {"name": "z", "distribution": "normal"}, {"name": "e", "distribution": "normal"},
                  {"name": "x", "expression": "0.5*y:const + e"}]
    return {"model": {"family": "probit", "data": PANEL, "outcomes": [outcome]},
            "study": {"replications": 1, "observations": people, "periods": 8, "covariates": covariates,
                      "truth": {"y:x": 1, "y:z": -0.5}}}


def difference_gmm() -> Json:
    moments = {"residual": "y - g*lag(y) - b*x", "differenced": True,
               "instruments": [{"lags": "y", "from": 2}, "x - lag(x)"]}
    model = {"family": "custom", "parameters": ["g", "b"], "data": PANEL, "moments": [moments],
             "outcomes": [{"name": "y", "draw": "g*lag(y) + b*x + effect + normal()"}]}
    return {"model": model, "methods": [{"name": "m", "se": "windmeijer"}],
            "study": {"replications": 1, "observations": 1000, "periods": 8, "burn_in": 20,
                      "covariates": [EFFECT | {"name": "effect"}, {"name": "x", "distribution": "normal"}],
                      "truth": {"g": 0.5, "b": 1}}}


def panel_rows(bench: Bench, yardstick: float) -> Iterator[tuple[str, ...]]:
    yield "Task", "Peer", "covlab", "Ratio"
    for people in (10_000, 30_000, 100_000):
        config = fixed_effects_probit(people)
        cost = bench.fit(config, bench.simulate(config))
        if cost.reply["status"] != "converged":
            raise SystemExit(f"the fixed-effects probit failed: {cost.reply['message']}")
        yield (f"A fixed-effects probit of {people:,} people", "", f"{cost.cpu:.2f} s, {cost.megabytes:.0f} MB",
               f"{cost.cpu / yardstick:.2f} yardsticks")
    config = difference_gmm()
    data = bench.simulate(config)
    ours, theirs = warm_seconds(bench, config), bench.peer("pgmm_difference", data, {})
    gap = abs(estimates_of(bench.fit(config, data).reply)["g"] - theirs["value"])
    yield (f"Two-step difference GMM on 1,000 people, against `pgmm`; the slopes differ by {gap:.0e}",
           f"{1e3 * theirs['seconds']:.0f} ms", f"{1e3 * ours:.1f} ms", f"{theirs['seconds'] / ours:.0f} times faster")
