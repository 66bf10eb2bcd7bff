"""One fit of one data set."""
import io
import json
import os
import random
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._config import Config, File, Formulas, config_file, data_file, is_formula, read_config, save
from ._config import config as config_of
from ._frame import Json, read_frame
from ._program import CovlabError, CovlabWarning, InputError, call, flags, read_table

OWN_ARGUMENTS = ("method", "level", "test", "seed", "threads", "read")


class Summary(str):
    """Text that shows as it prints."""

    def __repr__(self) -> str:
        return str(self)


def _merged(old: Any, new: Any) -> Any:
    if not isinstance(old, Mapping) or not isinstance(new, Mapping):
        return new
    return {**old, **{key: _merged(old.get(key), value) for key, value in new.items()}}


def _frame_in(content: bytes) -> pd.DataFrame:
    frame = read_frame(io.BytesIO(content))
    assert frame is not None
    return frame[1]


def _indexed(table: pd.DataFrame, data: Any) -> pd.DataFrame:
    return table.set_index(data.index) if isinstance(data, pd.DataFrame) and len(data) == len(table) else table


def _estimates(content: bytes) -> pd.DataFrame:
    return read_table(content).drop(columns="fixed").set_index("parameter")


class Fit:
    """`params`, `bse`, `tvalues`, `pvalues` and `cov_params()` have every estimated quantity, derived ones too.

    `coefficients` also has the fixed parameters, `people` has each person's mean coefficients where they differ,
    `config` is what was fitted, and `details` is all of covlab's fit.json.
    """

    def __init__(self, folder: Path, text: str, data: Any, config: Config, arguments: Json) -> None:
        self._saved = (folder / "fit.json").read_bytes()
        self._data = os.path.abspath(data) if isinstance(data, (str, os.PathLike)) else data
        self._arguments, self._read = arguments, arguments["read"] or {}
        self.config = config
        self.details: Json = json.loads(self._saved)
        model = self.details["model"] or {}
        # The fit of one formula shows its coefficients without the outcome.
        is_short = is_formula(arguments["config"]) and len(model["outcomes"]) == 1
        self._prefix = re.compile(rf"(^|[(,]){re.escape(model['outcomes'][0]['name'])}:") if is_short else None
        table = read_table((folder / "coefficients.csv").read_bytes()).set_index("parameter")
        self._names = {self._short_name(name): name for name in table.index}
        self.coefficients = table.rename(self._short_name)
        for short, name in self._names.items():
            text = text.replace(f"\n{name} ", f"\n{short:{len(name)}} ")
        self._text = text
        self._is_estimated = ~self.coefficients["fixed"].to_numpy()
        estimated = self.coefficients[self._is_estimated]
        self.params, self.bse, self.tvalues, self.pvalues = (estimated[name] for name in ("estimate", "se", "z", "p"))
        self.status: str = self.details["status"]
        self.converged = self.status in ("converged", "boundary")
        self.message: str = self.details["message"]
        self.llf: float | None = self.details["log_likelihood"]
        self.nobs: float | None = self.details["observations"]
        self.aic, self.bic, free = (self.details.get("statistics", {}).get(name)
                                    for name in ("aic", "bic", "free_parameters"))
        degrees = [one["df"] for one in self.details["parameters"] if one.get("df") is not None]
        self.use_t = bool(degrees)
        self.df_resid = min(degrees, default=self.nobs - free if self.nobs and free is not None else None)
        self.tests = pd.DataFrame.from_dict(self.details.get("tests", {}), orient="index")
        self.people = None
        if model.keys() & {"random", "classes", "latent"} and (folder / "people.csv").exists():
            self.people = read_table((folder / "people.csv").read_bytes()).rename(columns=self._short_name)

    def __repr__(self) -> str:
        return f"<covlab fit by {self.details['method']}: {self.status}>"

    def _short_name(self, name: str) -> str:
        return self._prefix.sub(r"\1", name) if self._prefix else name

    def _full_name(self, name: str) -> str:
        return str(self._names.get(name, name))

    def _save_in(self, folder: Path, data: Any = None) -> Path:
        """Its folder, in which it names a file that has its data."""
        source = {"file": str(data_file(self._data if data is None else data, folder)),
                  "read": self.details.get("data", {}).get("read", {}) if data is None else {}}
        return save(folder, "fit-{}/fit.json", json.dumps(self.details | {"data": source}).encode()).parent

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "fit.json").write_bytes(self._saved)
            yield Path(folder)

    def _call(self, command: str, data: Any, *more: Any, **options: Any) -> bytes:
        """On the fit and some data, by default its own."""
        with self._folder() as folder:
            files = [data_file(one, folder) for one in (self._data if data is None else data, *more) if one is not None]
            return call([command, folder, *files, *flags({**(self._read if data is None else {}), **options})])

    def summary(self) -> Summary:
        return Summary(self._text)

    def cov_params(self) -> pd.DataFrame:
        size = len(self.coefficients)
        cells = self.details.get("covariance", [])
        matrix = np.array(cells if len(cells) == size * size else [None] * (size * size), dtype=float)
        kept = np.ix_(self._is_estimated, self._is_estimated)
        return pd.DataFrame(matrix.reshape(size, size)[kept], self.params.index, self.params.index)

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The method's own intervals; by default at the fit's level."""
        with self._folder() as folder:
            table = read_table(call(["coefficients", folder, *flags({"level": _level(alpha)})]))
        return table.set_index(self.coefficients.index).loc[self._is_estimated, ["lower", "upper"]]

    def predict(self, data: Any = None, joint: Sequence[str] = (), of: str | Sequence[str] = (), *, type: str = "all",
                interval: str = "none", alpha: float | None = None) -> pd.DataFrame:
        """Probabilities and means for each row, or a custom model's formulas; by default of the data fitted.

        `type` may be "response", "link", "class" or "residual", and `interval` "confidence" or "prediction".

        >>> list(fit("buys ~ price", shoppers).predict(type="response", interval="confidence"))
        ['P(buys=1)', 'se(P(buys=1))', 'lower(P(buys=1))', 'upper(P(buys=1))']
        """
        content = self._call("predict", data, joint=joint, of=of, type=type, interval=interval, level=_level(alpha),
                             frame=True)
        return _indexed(_frame_in(content), self._data if data is None else data)

    @property
    def fittedvalues(self) -> Any:
        """The mean of the outcome, or a column for each outcome or level."""
        return self.predict(type="response").squeeze("columns")

    @property
    def resid(self) -> Any:
        """What is observed, less those."""
        return self.predict(type="residual").squeeze("columns")

    def simulate(self, data: Any = None, seed: int | None = None) -> pd.DataFrame:
        """The data, with outcomes that are drawn at the estimates. Without a seed, each call draws others.

        >>> fit("buys ~ price", shoppers).simulate(seed=1).shape == shoppers.shape
        True
        """
        with tempfile.TemporaryDirectory() as scratch:
            study = {"from": self._save_in(Path(scratch), data), "replications": 1,
                     "seed": random.randrange(2**31) if seed is None else seed}
            content = call(["simulate", config_file({"study": study}, Path(scratch), "study"), "--frame"])
        return _indexed(_frame_in(content), self._data if data is None else data)

    def update(self, config: Config | Formulas | None = None, data: Any = None, **arguments: Any) -> "Fit":
        """Fits again with other arguments. A dict changes those keys of the config. In a formula, a dot stands for the
        old outcome or the old terms.

        >>> list(fit("buys ~ price", shoppers).update(". ~ . + age", family="logit").params.index)
        ['const', 'price', 'age']
        """
        old = dict(self._arguments)
        if isinstance(config, Mapping):
            base = self.config if isinstance(self.config, Mapping) else read_config(self.config)
            old = {name: old[name] for name in OWN_ARGUMENTS} | {"config": _merged(base, config)}
        elif config is not None:
            old["config"] = _with_dots_filled(config, old["config"]) if is_formula(config) else config
        return fit(data=self._data if data is None else data, **(old | arguments))

    def derive(self, *formulas: str, interval: str | None = None, alpha: float | None = None, draws: int | None = None,
               seed: int | None = None, **named: str) -> pd.DataFrame:
        """Functions of the estimates, with "delta", "fieller" or "krinsky_robb" intervals.

        >>> list(fit("buys ~ price + age", shoppers).derive(wtp="-age/price", interval="fieller").index)
        ['wtp']
        """
        # The blank keeps a formula that begins with a minus from being read as a flag.
        texts = [re.sub("^-", " -", text) for text in formulas] + [f"{name} = {text}" for name, text in named.items()]
        options = {"interval": interval, "level": _level(alpha), "draws": draws, "seed": seed, "format": "csv"}
        with self._folder() as folder:
            return _estimates(call(["derive", folder, *texts, *flags(options)]))

    def effects(self, by: str | Sequence[str], of: str | Sequence[str] = (), *, elasticity: bool | str = False,
                between: tuple[Any, Any] | None = None, where: str | None = None, alpha: float | None = None,
                data: Any = None) -> pd.DataFrame:
        """Average derivatives or elasticities, or the differences `between` two values.

        >>> list(fit("buys ~ price", shoppers).effects("price", elasticity=True).index)
        ['buys by price']
        """
        ends = {key: str(value).lower() if isinstance(value, bool) else value
                for key, value in zip(("from", "to"), between or ())}
        return _estimates(self._call("effects", data, by=by, of=of, where=where, level=_level(alpha), format="csv",
                                     elasticity="average" if elasticity is True else elasticity, **ends))

    def scenario(self, set: Mapping[str, Any] | None = None, *, where: str | None = None, drop: str | None = None,
                 changed: Any = None, money: str | None = None, of: str | Sequence[str] = (),
                 interval: str | None = None, alpha: float | None = None, draws: int | None = None,
                 seed: int | None = None, data: Any = None) -> pd.DataFrame:
        """The mean predictions before and after columns are `set`, rows are dropped, or the data are `changed`.

        >>> len(fit("buys ~ price", shoppers).scenario({"price": "1.1*price"}))
        6
        """
        return _estimates(self._call(
            "scenario", data, changed, set=[f"{name} = {value}" for name, value in (set or {}).items()], where=where,
            drop=drop, money=money, of=of, interval=interval, level=_level(alpha), draws=draws, seed=seed,
            format="csv"))

    def loglik(self, data: Any) -> float:
        """That of other data, at the estimates.

        >>> fit("buys ~ price", shoppers[:100]).loglik(shoppers[100:]) < 0
        True
        """
        return float(read_table(self._call("loglik", data, format="csv")).log_likelihood[0])


def _level(alpha: float | None) -> float | None:
    return None if alpha is None else round(1 - alpha, 12)


def _with_dots_filled(changes: Any, formulas: Any) -> list[str]:
    changes, formulas = ([one] if isinstance(one, str) else one for one in (changes, formulas))
    dot = re.compile(r"(?<![\w.)'\"])\.(?![\w.])")
    if not any(map(dot.search, changes)):
        return list(changes)
    if not is_formula(formulas) or len(changes) != len(formulas):
        raise InputError("a dot stands for a side of one of the fit's formulas. Give one formula for each of those.")
    filled = []
    for change, formula in zip(changes, formulas):
        old, new = (re.split(r"~|\|(?![^(]*\))", text) for text in (formula, change))
        parts = [dot.sub(lambda _: was.strip(), part) for part, was in zip(new, old + ["0"] * len(new))]
        parts += old[len(new):]
        filled.append(f"{parts[0]}~{'|'.join(parts[1:])}")
    return filled


def fit(config: Config | Formulas, data: Any, method: str | None = None, *, out: File | None = None,
        level: float | None = None, test: str | Sequence[str] = (), seed: int | None = None,
        threads: int | None = None, read: Mapping[str, Any] | None = None, **keys: Any) -> Fit:
    """Fits a formula with any further `keys`; or a config's first method, or the one named. `out` saves the fit, and
    `read` has a data file's options.

    >>> list(fit("buys ~ price + age", shoppers, family="logit").params.index)
    ['const', 'price', 'age']
    """
    arguments = {"config": config, "method": method, "level": level, "test": test, "seed": seed, "threads": threads,
                 "read": read} | keys
    stated: Any = config
    if is_formula(config):
        stated = config_of(stated, data, read, **keys)
    elif keys:
        raise InputError(f"{', '.join(keys)}: further arguments go with a formula. Put them in the config.")
    options = dict(read or {}, method=method, level=level, test=test, seed=seed, threads=threads)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "fit") if out is None else Path(out).absolute()
        files = config_file(stated, Path(scratch), "fit"), data_file(data, Path(scratch))
        text = call(["fit", *files, *flags(options | {"out": folder})], statuses=(0, 1))
        result = Fit(folder, text.decode(errors="replace"), data, stated, arguments)
    if result.status == "failed":
        raise CovlabError(result.message)
    if result.message:
        warnings.warn(result.message, CovlabWarning, stacklevel=2)
    return result
