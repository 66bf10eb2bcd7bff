"""From a config of dicts, functions and data frames to the files that covlab reads."""
import hashlib
import json
import os
import re
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from ._checksum import checksum
from ._frame import Json, as_pandas, is_table, plain, to_frame
from ._pickling import Apart, Extras, pickled
from ._program import InputError, call, flags
from ._worker import Function

File = str | os.PathLike[str]
Config = Mapping[str, Any] | File
Formulas = str | Sequence[str]
Part = Function | Mapping[str, Any]

# Its text is part of every study that has a function, so a change to it would make each a new study.
WORKER = b"""import json, pathlib, pickle, sys
here = pathlib.Path(__file__).parent
sys.path[:] = json.loads((here / "path.json").read_text())
import covlab
covlab.serve(pickle.loads((here / "functions.pickle").read_bytes()))
"""


@runtime_checkable
class Source(Protocol):
    """A fit, as a study's truth."""

    def _save_in(self, folder: Path) -> Path: ...

    def _full_name(self, name: str) -> str: ...


def read_config(path: File) -> Json:
    """A config file as a dict, to be changed before it is run.

    >>> read_config(configs("table1"))["study"]["replications"]
    500
    """
    return dict(json.loads(call(["config", os.path.abspath(path)])))


def configs(name: str | None = None) -> Path:
    """The folder of the configs that come with covlab, or the one of that name.

    >>> configs("examples/classes").exists()
    True
    """
    folder = Path(os.fsdecode(call(["configs"])).removesuffix("\n"))
    return folder if name is None else folder / f"{name}.json"


def is_formula(thing: object) -> bool:
    if isinstance(thing, (list, tuple)):
        return len(thing) > 0 and all(map(is_formula, thing))
    if not isinstance(thing, str) or "~" not in thing:
        return False
    return not (os.path.exists(thing) or re.search(r"^~\S*/|\.json$", thing))


def config(formula: Formulas, data: Any, read: Mapping[str, Any] | None = None, **keys: Any) -> Json:
    """The config that a formula, or a list of them, stands for. `keys` are those of a model, its `data`, an outcome
    or a method.

    >>> config("y ~ x*z", {"y": [0, 1], "x": [1, 2], "z": [3, 4]}, family="logit")["model"]["outcomes"]
    [{'name': 'y', 'type': 'binary', 'on': ['x', 'z', 'x:z']}]
    """
    if not isinstance(data, (str, os.PathLike)) and isinstance(keys.get("type", {}), Mapping):
        # Only pandas knows which categories are ordered.
        data = as_pandas(data)
        for name in (one.split("~")[0].strip() for one in ([formula] if isinstance(formula, str) else formula)):
            if name in data and getattr(data[name].dtype, "ordered", False) and data[name].nunique() > 2:
                keys["type"] = {name: "ordinal", **keys.get("type", {})}
    with tempfile.TemporaryDirectory() as scratch:
        file = save(Path(scratch), "config-{}.json", _as_json({"formula": formula, **keys}, Path(scratch)))
        return dict(json.loads(call(["formula", file, data_file(data, Path(scratch)), *flags(read or {})])))


def _write(path: Path, content: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.getpid()}")
    partial.write_bytes(content)
    return partial.replace(path)


def save(folder: Path, name: str, content: bytes) -> Path:
    """The name holds a checksum, so nothing that an earlier run used is lost."""
    return _write(folder / name.format(hashlib.sha256(content).hexdigest()[:16]), content)


def data_file(data: Any, folder: Path) -> Path:
    if isinstance(data, (str, os.PathLike)):
        return Path(os.path.abspath(data))
    return save(folder, "data-{}.frame", to_frame({"source": "the data frame"}, as_pandas(data)))


def _as_dict(part: Any) -> Any:
    return {"function": part} if callable(part) else part


def _hand_to_workers(parts: list[Any], folder: Path) -> None:
    functions = {}
    served = []
    for part in parts:
        keys = [key for key, value in part.items() if callable(value)] if isinstance(part, dict) else []
        if keys:
            function = part.pop(keys[0])
            extras: Extras = []
            try:
                part["function"] = checksum(function, extras, part.get("options"))
            except InputError as error:
                raise InputError(f"{part.get('name', 'the DGP')}: {error}") from None
            part.setdefault("description", f"the Python function {getattr(function, '__name__', '')}".strip())
            functions[part["function"]] = Apart(function, extras)
            served.append(part)
    if not functions:
        return
    home = folder / f"functions-{checksum(sorted(functions), [])}"
    _write(home / "functions.pickle", pickled(functions))
    _write(home / "path.json", json.dumps([os.path.abspath(entry) for entry in sys.path]).encode())
    script = _write(home / "worker.py", WORKER)
    for part in served:
        part["worker"] = [sys.executable, str(script)]


def _as_json(whole: Json, folder: Path) -> bytes:
    def as_path(value: object) -> str:
        if is_table(value):
            return str(data_file(value, folder))
        if isinstance(value, os.PathLike):
            return str(value)
        raise InputError(f"a config cannot hold {value!r} there. Use dicts, lists, numbers and text.")

    return json.dumps(plain(whole), indent=1, default=as_path).encode()


def _add_sources(study: Json, folder: Path) -> None:
    """A study may have a data frame for its covariates, and a fit for its truth."""
    if is_table(study.get("covariates")):
        study["covariates"] = [{"file": study["covariates"]}]
    if isinstance(study.get("truth"), Source):
        study["from"] = study.pop("truth")
    source = study.get("from")
    if not isinstance(source, Source):
        return
    study["from"] = source._save_in(folder)
    for key in study.keys() & {"truth", "vary"}:
        study[key] = {source._full_name(name): value for name, value in study[key].items()}
    if "parameter" in study.get("solve", {}):
        study["solve"]["parameter"] = source._full_name(study["solve"]["parameter"])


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
    if isinstance(whole.get("study"), dict):
        _add_sources(whole["study"], folder)
    parts = list(whole.get("methods") or [])
    if isinstance(whole.get("study"), dict) and "dgp" in whole["study"]:
        whole["study"]["dgp"] = _as_dict(whole["study"]["dgp"])
        parts.append(whole["study"]["dgp"])
    _hand_to_workers(parts, folder)
    return save(folder, "config-{}.json", _as_json(whole, folder))
