"""Runs covlab, its kernel benchmarks and its R peers, and measures what each costs."""
import json
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
Json = dict[str, Any]


@dataclass
class Cost:
    cpu: float
    wall: float
    megabytes: float
    output: str

    @property
    def reply(self) -> Json:
        return dict(json.loads(self.output))


@dataclass
class Bench:
    references: Path
    scratch: Path

    def measure(self, *command: object, statuses: tuple[int, ...] = (0,)) -> Cost:
        # GNU time starts the program, so that the memory of this script is not counted with it.
        usage = self.scratch / "usage"
        start = time.perf_counter()
        done = subprocess.run(["/usr/bin/time", "-q", "-f", "%U %S %M", "-o", str(usage), *map(str, command)],
                              capture_output=True, text=True, check=False)
        wall = time.perf_counter() - start
        if done.returncode not in statuses:
            raise SystemExit(f"{command} failed:\n{done.stderr}")
        user, system, kilobytes = map(float, usage.read_text().split())
        return Cost(user + system, wall, kilobytes / 1024, done.stdout)

    def save(self, content: Json) -> Path:
        path = self.new_path()
        path.write_text(json.dumps(content))
        return path

    def new_path(self) -> Path:
        return self.scratch / f"{time.perf_counter_ns()}"

    def dataset(self, name: str) -> Path:
        data = self.new_path()
        self.measure("Rscript", ROOT / "analysis/datasets.R", name, data)
        return data

    def covlab(self, *words: object, statuses: tuple[int, ...] = (0,)) -> Cost:
        return self.measure(ROOT / "build/covlab", *words, statuses=statuses)

    def fit(self, config: Json, data: Path, *more: object) -> Cost:
        """On one thread. A chain that is cut short for timing need not converge."""
        return self.covlab("fit", self.save(config), data, "--json", "--threads", 1, *more, statuses=(0, 1))

    def study(self, config: Path, *more: object, threads: int = 1) -> tuple[Cost, Path]:
        folder = self.new_path()
        return self.covlab("run", config, "--out", folder, "--threads", threads, *more), folder

    def simulate(self, config: Json) -> Path:
        data = self.new_path()
        self.covlab("simulate", self.save(config), "--out", data)
        return data

    def kernels(self, config: Json, data: Path, pattern: str) -> Json:
        """The benchmarks that match, by name, each with its `seconds`; and the `context`."""
        reply = self.measure(ROOT / "build/covlab_benchmarks", "--benchmark_format=json",
                             f"--benchmark_filter={pattern}", self.save(config), data,
                             ROOT / "tests/data_files/rectangle_probabilities.json").reply
        found = {one["name"]: one | {"seconds": one["cpu_time"] * 1e-9} for one in reply["benchmarks"]}
        return found | {"context": reply["context"]}

    def peer(self, name: str, data: Path, settings: Json, rscript: str = "Rscript") -> Json:
        return self.measure(rscript, ROOT / "analysis/peers.R", name, data, self.save(settings)).reply


def estimates_of(fit: Json) -> Json:
    return {parameter["name"]: parameter["estimate"] for parameter in fit["parameters"]}


def effective_size(chain: NDArray[np.float64]) -> float:
    """By Geyer's (1992) initial positive sequence."""
    spectrum = np.abs(np.fft.rfft(chain - chain.mean(), 2 * len(chain))) ** 2
    correlations = np.fft.irfft(spectrum)[:len(chain) // 2 * 2]
    pairs = (correlations / correlations[0]).reshape(-1, 2).sum(axis=1)
    return float(len(chain) / (2 * pairs[:int(np.argmax(pairs < 0))].sum() - 1))
