"""One fit of one data set."""
import io
import json
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._config import Config, File, config_file, data_file
from ._frame import Json, read_frame
from ._program import CovlabError, CovlabWarning, call, flags, read_table


class Summary(str):
    """Text that shows as it prints."""

    def __repr__(self) -> str:
        return str(self)


class Fit:
    """`params`, `bse`, `pvalues` and `cov_params()` have every estimated quantity, derived ones too.

    `coefficients` also has the fixed parameters, and `details` is all of covlab's fit.json.
    """

    def __init__(self, folder: Path, text: str, data: pd.DataFrame | File, read: Mapping[str, Any]) -> None:
        self._saved = (folder / "fit.json").read_bytes()
        self._text, self._data, self._read = text, data, read
        self.details: Json = json.loads(self._saved)
        self.coefficients = read_table((folder / "coefficients.csv").read_bytes()).set_index("parameter")
        self._is_estimated = ~self.coefficients["fixed"].to_numpy()
        estimated = self.coefficients[self._is_estimated]
        self.params, self.bse, self.pvalues = (estimated[name] for name in ("estimate", "se", "p"))
        self.status: str = self.details["status"]
        self.message: str = self.details["message"]
        self.llf: float | None = self.details["log_likelihood"]
        self.nobs: float | None = self.details["observations"]
        self.aic, self.bic = (self.details.get("statistics", {}).get(name) for name in ("aic", "bic"))
        self.tests = pd.DataFrame.from_dict(self.details.get("tests", {}), orient="index")

    def __repr__(self) -> str:
        return f"<covlab fit by {self.details['method']}: {self.status}>"

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "fit.json").write_bytes(self._saved)
            yield Path(folder)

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
            level = None if alpha is None else round(1 - alpha, 12)
            table = read_table(call(["coefficients", folder, *flags({"level": level})]))
        return table.set_index("parameter").loc[self._is_estimated, ["lower", "upper"]]

    def predict(self, data: pd.DataFrame | File | None = None, joint: Sequence[str] = (),
                of: str | Sequence[str] = ()) -> pd.DataFrame:
        """Probabilities and means for each row, or a custom model's formulas; by default of the data fitted."""
        options = dict(self._read if data is None else {}, joint=joint, of=of, frame=True)
        data = self._data if data is None else data
        with self._folder() as folder:
            frame = read_frame(io.BytesIO(call(["predict", folder, data_file(data, folder), *flags(options)])))
        assert frame is not None
        is_by_row = isinstance(data, pd.DataFrame) and len(data) == len(frame[1])
        return frame[1].set_index(pd.DataFrame(data).index) if is_by_row else frame[1]


def fit(config: Config, data: pd.DataFrame | File, method: str | None = None, *, out: File | None = None,
        level: float | None = None, test: str | Sequence[str] = (), seed: int | None = None,
        threads: int | None = None, read: Mapping[str, Any] | None = None) -> Fit:
    """Fits a config's first method, or the one named. `out` saves the fit, and `read` has a data file's options."""
    options = dict(read or {}, method=method, level=level, test=test, seed=seed, threads=threads)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "fit") if out is None else Path(out).absolute()
        files = config_file(config, Path(scratch), "fit"), data_file(data, Path(scratch))
        text = call(["fit", *files, *flags(options | {"out": folder})], statuses=(0, 1))
        result = Fit(folder, text.decode(errors="replace"), data, read or {})
    if result.status == "failed":
        raise CovlabError(result.message)
    if result.message:
        warnings.warn(result.message, CovlabWarning, stacklevel=2)
    return result
