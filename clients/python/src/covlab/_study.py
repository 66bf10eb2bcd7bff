"""Running a study, and reading its folder."""
import io
import sys
import tempfile
import webbrowser
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ._config import Config, File, Part, Source, config_file, read_config
from ._frame import read_frame
from ._program import InputError, call, flags, read_table

TABLES = ("estimates", "fits", "summary", "methods", "differences", "tests", "criteria", "statistics")


@dataclass(repr=False)
class Run:
    """A run folder's CSV files, each with the columns of its designs. `latex` has each table by name."""
    folder: Path
    text: str
    latex: dict[str, str]
    designs: pd.DataFrame
    estimates: pd.DataFrame
    fits: pd.DataFrame
    summary: pd.DataFrame
    methods: pd.DataFrame
    differences: pd.DataFrame
    tests: pd.DataFrame
    criteria: pd.DataFrame
    statistics: pd.DataFrame
    solve: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return self.text

    def open_report(self) -> Path:
        page = self.folder / "report.html"
        webbrowser.open(page.as_uri())
        return page


def _joined(path: Path, designs: pd.DataFrame) -> pd.DataFrame:
    if not path.exists():
        return pd.DataFrame()
    table = read_table(path.read_bytes())
    return designs.drop(columns="replications").merge(table, on="design", suffixes=("_design", ""))


def read_run(folder: File) -> Run:
    """A finished run, whatever started it."""
    folder = Path(folder).absolute()
    if not (folder / "summary.csv").exists():
        raise InputError(f"{folder} has no summary.csv. Give the folder of a finished run.")
    designs = read_table((folder / "designs.csv").read_bytes())
    latex = {path.stem: path.read_text("utf-8") for path in [folder / "table.tex", *folder.glob("tables/*.tex")]}
    solved = folder / "solve.csv"
    return Run(folder, (folder / "table.md").read_text("utf-8", "replace"), latex, designs,
               solve=read_table(solved.read_bytes()) if solved.exists() else pd.DataFrame(),
               **{name: _joined(folder / f"{name}.csv", designs) for name in TABLES})


def run(config: Config, out: File, methods: Mapping[str, Part] | None = None, dgp: Part | None = None, *,
        replications: int | None = None, seed: int | None = None, threads: int | None = None, extend: bool = False,
        redo: str | Sequence[str] = (), redo_failed: str | Sequence[str] = (), progress: bool | None = None) -> Run:
    """Runs a study in the folder `out`, or goes on with it. `methods` are added to the config's own.

    >>> study = {"replications": 20, "observations": 30, "truth": {"centre": 0}}
    >>> done = run({"study": study}, "centres", {"mean": lambda data: {"centre": data.y.mean()}},
    ...            dgp=lambda n, rng: {"y": rng.standard_t(3, n)})
    >>> len(read_run("centres").estimates)
    20
    """
    if redo is True or redo_failed is True:  # type: ignore[comparison-overlap]
        raise InputError("redo and redo_failed take the names of methods.")
    folder = Path(out).absolute()
    file = config_file(config, folder / "inputs", folder.name, methods, dgp)
    options = {"out": folder, "replications": replications, "seed": seed, "threads": threads, "extend": extend,
               "redo": redo, "redo_failed": redo_failed}
    if progress is None:
        progress = sys.stderr.isatty() or "ipykernel" in sys.modules
    text = call(["run", file, *flags(options)], progress)
    result = read_run(folder)
    result.text = text.decode(errors="replace")
    return result


def solve(config: Config | Source, out: File, methods: Mapping[str, Part] | None = None, dgp: Part | None = None, *,
          replications: int | None = None, seed: int | None = None, threads: int | None = None,
          progress: bool | None = None, **keys: Any) -> pd.DataFrame:
    """The sample size, or another number, at which a measure reaches its target. `keys` are those of `study.solve`,
    with `for_` for `for`. A fit stands for the study that has its model, estimates and data.

    >>> import covlab
    >>> found = solve(covlab.fit("buys ~ price", shoppers), "size", parameter="price", target=0.8, range=[15, 200],
    ...               points=5, replications=200)
    >>> bool(15 < found.solution[0] < 200)
    True
    """
    if isinstance(config, Source):
        config = {"study": {"from": config}}
    whole = dict(config if isinstance(config, Mapping) else read_config(config))
    study = whole["study"] = {"replications": 1000, **whole.get("study", {})}
    study["solve"] = study.get("solve", {}) | {key.removesuffix("_"): value for key, value in keys.items()}
    return run(whole, out, methods, dgp, replications=replications, seed=seed, threads=threads, progress=progress).solve


def simulate(config: Config, dgp: Part | None = None, *, design: int = 1, replication: int = 1,
             seed: int | None = None) -> pd.DataFrame:
    """The data set that the estimators get in one replication.

    >>> import covlab
    >>> len(simulate({"study": {"truth": covlab.fit("buys ~ price", shoppers), "replications": 1, "observations": 7}}))
    7
    """
    # A study needs a method, though none is called here.
    study = config.get("study", {}) if isinstance(config, Mapping) else {}
    has_model = not isinstance(config, Mapping) or config.keys() & {"model", "methods"} or "from" in study
    methods = None if has_model or isinstance(study.get("truth"), Source) else {"none": len}
    with tempfile.TemporaryDirectory() as scratch:
        file = config_file(config, Path(scratch), "study", methods, dgp)
        options = {"design": design, "replication": replication, "seed": seed, "frame": True}
        frame = read_frame(io.BytesIO(call(["simulate", file, *flags(options)])))
    assert frame is not None
    return frame[1]
