"""Frames: a JSON message and a table, as covlab reads and writes them."""
import json
import struct
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

MARK = b"covlab\n\x01"
LARGEST_EXACT = 2**53
Json = dict[str, Any]


def plain(value: Any) -> Any:
    """What `json` should write for the containers and numbers of numpy and pandas."""
    if isinstance(value, (Mapping, pd.Series)):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (np.ndarray, np.generic, pd.Index)):
        return plain(value.tolist())
    if isinstance(value, (list, tuple, range)):
        return [plain(item) for item in value]
    return None if value is pd.NA else value


def is_table(thing: object) -> bool:
    return isinstance(thing, pd.DataFrame) or (
        type(thing).__module__.split(".")[0] in ("polars", "pyarrow") and hasattr(thing, "schema"))


def _from_polars(column: Any) -> Any:
    """Without pyarrow, which `to_pandas` would need."""
    kind = type(column.dtype).__name__
    if kind == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list())
    is_plain = kind.startswith(("Float", "Duration")) or (kind.startswith(("Int", "UInt")) and not column.null_count())
    return column.to_numpy() if is_plain else pd.Series(column.to_list(), dtype=object)


def as_pandas(table: Any) -> pd.DataFrame:
    """Also of polars' and Arrow's tables. An integer with empty cells keeps all its digits."""
    if isinstance(table, pd.DataFrame) or not is_table(table):
        return pd.DataFrame(table)
    if type(table).__module__.startswith("pyarrow"):
        return table.to_pandas(integer_object_nulls=True)
    return pd.DataFrame({column.name: _from_polars(column) for column in table.lazy().collect().get_columns()})


def _levels(kind: str, codes: Any, levels: Any) -> tuple[Json, Any]:
    names = [str(int(level) if isinstance(level, float) and level.is_integer() else level) for level in levels]
    return {"type": kind, "levels": names}, np.where(codes < 0, np.nan, codes)


def _encode(column: pd.Series) -> tuple[Json, Any]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _levels("factor", column.cat.codes.to_numpy(), column.cat.categories)
    known = column.dropna()
    kind = pd.api.types.infer_dtype(known)
    if kind.startswith("timedelta"):
        return _encode(pd.to_timedelta(column).dt.total_seconds())
    is_long_id = kind == "integer" and len(known) > 0 and max(int(known.max()), -int(known.min())) > LARGEST_EXACT
    if is_long_id or kind not in ("boolean", "integer", "floating", "mixed-integer-float", "decimal", "empty"):
        codes = np.full(len(column), -1)
        codes[column.notna().to_numpy()], levels = pd.factorize(np.array([str(cell) for cell in known], dtype=object))
        return _levels("text", codes, levels)
    values = np.full(len(column), np.nan)
    values[column.notna().to_numpy()] = known.to_numpy(dtype=float)
    return {"type": "logical" if kind == "boolean" else "number"}, values


def _decode(column: Json, values: Any) -> Any:
    kind = column.get("type", "number")
    if kind == "number":
        return values
    absent = np.isnan(values)
    if kind == "logical":
        return pd.arrays.BooleanArray(values == 1, absent) if absent.any() else values == 1
    return pd.Categorical.from_codes(np.where(absent, -1, values).astype(int), column["levels"])


def to_frame(message: Json, table: pd.DataFrame | None = None) -> bytes:
    """An index with names, such as a panel's ids, becomes columns."""
    cells = []
    if table is not None:
        named = [name for name in table.index.names if name is not None and name not in table.columns]
        message = message | {"rows": len(table), "columns": []}
        for name, column in (table.reset_index(named) if named else table).items():
            description, values = _encode(column)
            message["columns"].append({"name": str(name)} | description)
            cells.append(np.asarray(values, dtype="<f8").tobytes())
    text = json.dumps(message, default=repr).encode()
    return b"".join([MARK, struct.pack("<I", len(text)), text, *cells])


def read_frame(stream: BinaryIO) -> tuple[Json, pd.DataFrame] | None:
    """None at the end of the stream."""
    head = stream.read(len(MARK) + 4)
    if not head:
        return None
    if not head.startswith(MARK):
        raise RuntimeError("covlab sent a frame of another version. Install the Python package that came with it.")
    message = json.loads(stream.read(struct.unpack("<I", head[len(MARK):])[0]))
    rows, columns = message["rows"], message["columns"]
    cells = np.frombuffer(stream.read(8 * rows * len(columns)), dtype="<f8").reshape(len(columns), rows)
    table = {column["name"]: _decode(column, values) for column, values in zip(columns, cells)}
    return message, pd.DataFrame(table, index=None if table else range(rows), copy=True)
