"""The rows of benchmark.py on the conditional logit of long data."""
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import Bench

ROWS = 1_000_000
COLUMNS = [f"x{k}" for k in range(10)]
MODEL = {"family": "logit", "data": {"situation": "s", "alternative": "alt"},
         "outcomes": [{"name": "y", "type": "nominal", "on": COLUMNS}]}


def long_file(bench: Bench, alternatives: int) -> Path:
    random = np.random.default_rng(1)
    x = random.normal(size=(ROWS, len(COLUMNS))).round(4)
    utilities = (x @ np.linspace(-0.5, 0.5, len(COLUMNS)) + random.gumbel(size=ROWS)).reshape(-1, alternatives)
    chosen = (utilities == utilities.max(axis=1, keepdims=True)).ravel()
    situation, alternative = np.divmod(np.arange(ROWS), alternatives)
    path = bench.new_path()
    np.savetxt(path, np.column_stack([situation + 1, alternative + 1, chosen, x]), fmt="%.10g", delimiter=",",
               header=",".join(["s", "alt", "y", *COLUMNS]), comments="")
    return path


def choice_rows(bench: Bench, yardstick: float) -> Iterator[tuple[str, ...]]:
    yield "Alternatives in a choice", "Cost", "Yardsticks", "Evaluations"
    for alternatives in (4, 1000, 10_000):
        data = long_file(bench, alternatives)
        cost = min((bench.fit({"model": MODEL}, data) for _ in range(3)), key=lambda one: one.cpu)
        data.unlink()
        if cost.reply["status"] != "converged":
            raise SystemExit(f"the conditional logit failed: {cost.reply['message']}")
        yield (f"{alternatives:,}", f"{cost.cpu:.2f} s, {cost.megabytes:.0f} MB", f"{cost.cpu / yardstick:.2f}",
               str(cost.reply["evaluations"]))
