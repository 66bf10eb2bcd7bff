"""From a config of dicts, functions and data frames to the files that covlab reads."""
import hashlib
import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ._checksum import checksum
from ._frame import Json, plain, to_frame
from ._pickling import pickled
from ._program import InputError, call
from ._worker import Function

File = str | os.PathLike[str]
Config = Mapping[str, Any] | File
Part = Function | Mapping[str, Any]

# Its text is part of every study that has a function, so a change to it would make each a new study.
WORKER = b"""import json, pathlib, pickle, sys
here = pathlib.Path(__file__).parent
sys.path[:] = json.loads((here / "path.json").read_text())
import covlab
covlab.serve(pickle.loads((here / "functions.pickle").read_bytes()))
"""


def read_config(path: File) -> Json:
    """A config file as a dict, to be changed before it is run."""
    return dict(json.loads(call(["config", os.path.abspath(path)])))


def _write(path: Path, content: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.getpid()}")
    partial.write_bytes(content)
    return partial.replace(path)


def _save(folder: Path, name: str, content: bytes) -> Path:
    """The name holds a checksum, so nothing that an earlier run used is lost."""
    return _write(folder / name.format(hashlib.sha256(content).hexdigest()[:16]), content)


def data_file(data: pd.DataFrame | File, folder: Path) -> Path:
    if isinstance(data, (str, os.PathLike)):
        return Path(os.path.abspath(data))
    return _save(folder, "data-{}.frame", to_frame({"source": "the data frame"}, pd.DataFrame(data)))


def _as_dict(part: Any) -> Any:
    return {"function": part} if callable(part) else part


def _hand_to_workers(parts: list[Any], folder: Path) -> None:
    functions = {}
    served = []
    for part in parts:
        keys = [key for key, value in part.items() if callable(value)] if isinstance(part, dict) else []
        if keys:
            function = part.pop(keys[0])
            try:
                part["function"] = checksum(function)
            except InputError as error:
                raise InputError(f"{part.get('name', 'the DGP')}: {error}") from None
            part.setdefault("description", f"the Python function {getattr(function, '__name__', '')}".strip())
            functions[part["function"]] = function
            served.append(part)
    if not functions:
        return
    home = folder / f"functions-{checksum(sorted(functions))}"
    _write(home / "functions.pickle", pickled(functions))
    _write(home / "path.json", json.dumps([os.path.abspath(entry) for entry in sys.path]).encode())
    script = _write(home / "worker.py", WORKER)
    for part in served:
        part["worker"] = [sys.executable, str(script)]


def config_file(config: Config, folder: Path, title: str, methods: Mapping[str, Part] | None = None,
                dgp: Part | None = None) -> Path:
    """What the config needs is written to `folder`."""
    if not isinstance(config, (Mapping, str, os.PathLike)):
        raise InputError("config: give a dict or a file's path. The data come second.")
    if not isinstance(config, Mapping):
        if not methods and dgp is None:
            return Path(os.path.abspath(config))
        title, config = Path(config).stem, read_config(config)
    whole = {"title": title, "folder": os.getcwd()} | plain(config)
    whole["folder"] = os.path.abspath(whole["folder"])
    for name, method in (methods or {}).items():
        whole.setdefault("methods", []).append({"name": name} | plain(_as_dict(method)))
    if dgp is not None:
        whole.setdefault("study", {})["dgp"] = plain(dgp)
    parts = list(whole.get("methods") or [])
    if isinstance(whole.get("study"), dict) and "dgp" in whole["study"]:
        whole["study"]["dgp"] = _as_dict(whole["study"]["dgp"])
        parts.append(whole["study"]["dgp"])
    _hand_to_workers(parts, folder)

    def as_path(value: object) -> str:
        if isinstance(value, pd.DataFrame):
            return str(data_file(value, folder))
        if isinstance(value, os.PathLike):
            return str(value)
        raise InputError(f"a config cannot hold {value!r} there. Use dicts, lists, numbers and text.")

    return _save(folder, "config-{}.json", json.dumps(whole, indent=1, default=as_path).encode())
