"""A checksum of a function and of all that it uses, which is the same in the next session.

A pickle's is not: it holds line numbers, the order of sets, and ids of classes.
"""
import dis
import functools
import hashlib
import importlib.util
import os
import random
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._frame import to_frame
from ._pickling import Extras, pickled
from ._program import InputError
from ._strings import named_in_strings

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


def _own_file(file: str | None) -> Path | None:
    """None for an installed package's."""
    if not file or "-packages" + os.sep in file or file.startswith(sysconfig.get_path("stdlib") + os.sep):
        return None
    return Path(file) if os.path.isfile(file) else None


def _is_users(thing: object) -> bool:
    name = getattr(thing, "__module__", None) or "__main__"
    if name == "__main__" or name not in sys.modules:
        return True
    return _own_file(getattr(sys.modules[name], "__file__", None)) is not None


def _imported(name: str) -> bytes:
    """The source of a user's module that a function imports."""
    try:
        file = _own_file(getattr(importlib.util.find_spec(name), "origin", None))
    except (ImportError, ValueError):
        file = None
    return file.read_bytes() if file else b""


def _global_names(code: types.CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _global_names(constant)


def _cell(cell: types.CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _parts(thing: Any, extras: Extras, options: object) -> bytes | list[Any]:
    """Its bytes, or the things that it consists of."""
    if thing is None or isinstance(thing, (str, bytes, int, float, complex)):
        return repr(thing).encode()
    if isinstance(thing, GENERATORS):
        raise InputError("a function uses a random generator from outside itself, so its results would depend on "
                         "which worker calls it. Give it an argument named rng, and draw from that.")
    if isinstance(thing, types.ModuleType):
        file = _own_file(getattr(thing, "__file__", None))
        return file.read_bytes() if file else thing.__name__.encode()
    if isinstance(thing, types.CodeType):
        imports = [_imported(step.argval) for step in dis.get_instructions(thing) if step.opname == "IMPORT_NAME"]
        return [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames, imports]
    if isinstance(thing, types.FunctionType):
        closure = [_cell(cell) for cell in thing.__closure__ or ()]
        # A name does not tell a package's lambdas apart.
        if not _is_users(thing) and thing.__name__ != "<lambda>":
            return [thing.__module__, thing.__qualname__, [cell for cell in closure if callable(cell)]]
        used = {name: thing.__globals__[name] for name in _global_names(thing.__code__) if name in thing.__globals__}
        given = [*used.values(), *closure, thing.__defaults__, thing.__kwdefaults__, options]
        extras.append((thing, named_in_strings(thing, given)))
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, closure, used | extras[-1][1]]
    if isinstance(thing, type):
        members = {name: item for name, item in vars(thing).items() if callable(item) or not name.startswith("_")}
        return [thing.__qualname__, *([thing.__bases__, members] if _is_users(thing) else [])]
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, types.MethodType) and _is_users(thing):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, (pd.DataFrame, pd.Series)):
        return to_frame({"index": list(map(str, thing.index))}, pd.DataFrame(thing))
    if isinstance(thing, np.ndarray):
        return [str(thing.dtype), thing.shape, thing.tolist() if thing.dtype.hasobject else thing.tobytes()]
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, (set, frozenset)):
        return sorted(thing, key=repr)
    if isinstance(thing, (list, tuple)):
        return list(thing)
    if hasattr(thing, "__wrapped__"):
        return [thing.__wrapped__]
    if callable(thing) and isinstance(getattr(thing, "__name__", None), str):
        return [thing.__name__]
    if _is_users(type(thing)):
        return [type(thing), getattr(thing, "__dict__", None) or repr(thing)]
    return pickled(thing)


def checksum(thing: object, extras: Extras, options: object = None, above: tuple[int, ...] = ()) -> str:
    """`extras` gets the names that each function has only in strings, which may be among its `options`."""
    if id(thing) in above:
        return "recursion"
    parts = _parts(thing, extras, options)
    if isinstance(thing, functools.partial):
        options = [*thing.args, *thing.keywords.values(), *(options.values() if isinstance(options, dict) else ())]
    if not isinstance(parts, bytes):
        parts = " ".join(checksum(part, extras, options, (*above, id(thing))) for part in parts).encode()
    return hashlib.sha256(parts).hexdigest()[:16]
