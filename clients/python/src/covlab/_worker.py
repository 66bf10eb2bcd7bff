"""The worker's side: it answers covlab's calls until there are no more."""
import inspect
import os
import random
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._frame import Json, as_pandas, is_table, read_frame, to_frame
from ._reply import as_message

Function = Callable[..., Any]
REQUESTS, REPLIES = 3, 4


def _named_arguments(function: Function) -> set[str]:
    """Those after the first."""
    try:
        return set(list(inspect.signature(function).parameters)[1:])
    except ValueError:
        return set()


def _answer(function: Function, wanted: set[str], request: Json, table: pd.DataFrame) -> bytes:
    seed = request["seed"]
    draws = request["call"] == "draw"
    if draws:
        offered = request["truth"] | {"truth": request["truth"], "covariates": table, "seed": seed}
    else:
        offered = {"level": request["level"], "seed": seed}
    if "rng" in wanted:
        offered["rng"] = np.random.default_rng(seed)
    arguments = {name: value for name, value in offered.items() if name in wanted} | request["options"]
    random.seed(seed)
    np.random.seed(seed)
    with warnings.catch_warnings(record=True) as heard:
        start, cpu_start = time.perf_counter(), time.process_time()
        result = function(len(table) if draws else table, **arguments)
        seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
        if draws:
            if not is_table(result) and not isinstance(result, Mapping):
                raise TypeError(f"the DGP returned a {type(result).__name__}; return a DataFrame")
            return to_frame({}, as_pandas(result))
        reply = as_message(result)
    said = dict.fromkeys(str(warning.message) for warning in heard)
    if said and isinstance(reply.get("message") or "", str):
        reply["message"] = [reply.get("message"), *said]
    return to_frame(reply | {"seconds": seconds, "cpu_seconds": cpu_seconds})


def _describe(error: Exception) -> str:
    """With the line of the user's function at which it arose."""
    own = [step for step in traceback.extract_tb(error.__traceback__)
           if os.path.dirname(step.filename) != os.path.dirname(__file__)]
    place = f" (in {own[0].name}, line {own[0].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


def serve(functions: Function | Mapping[str, Function]) -> None:
    """Ends the script of a config's `worker`. Of several functions, the config's `function` names one.

    >>> serve(lambda data: {"centre": data.y.mean()})
    Traceback (most recent call last):
    RuntimeError: serve() waits for covlab, which must start this script: name it as a "worker" in a config.
    """
    if "COVLAB_PROTOCOL" not in os.environ:
        raise RuntimeError('serve() waits for covlab, which must start this script: name it as a "worker" in a config.')
    named = dict(functions) if isinstance(functions, Mapping) else {}
    every = named | {"": functions if callable(functions) else next(iter(named.values()))}
    wanted = {name: _named_arguments(function) for name, function in every.items()}
    for descriptor in (REQUESTS, REPLIES):
        os.set_inheritable(descriptor, False)
    with open(REQUESTS, "rb") as requests, open(REPLIES, "wb") as replies:
        replies.write(to_frame({"functions": list(named)}))
        replies.flush()
        while frame := read_frame(requests):
            name = frame[0]["function"]
            try:
                reply = _answer(every[name], wanted[name], *frame)
            except Exception as error:
                reply = to_frame({"status": "failed", "message": _describe(error)})
            if sys.__stdout__ is not None and not sys.__stdout__.closed:
                sys.__stdout__.flush()
            replies.write(reply)
            replies.flush()
