"""Functions as bytes, for the workers."""
import functools
import io
import pickle
import random
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from ._program import InputError

Extras = list[tuple[Any, dict[str, Any]]]


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)


def _seeded(position: int) -> Any:
    """The generators behind `random` and `numpy.random`, which a worker seeds for each call."""
    return getattr((random.seed, np.random.normal)[position], "__self__")


class _Pickler(cloudpickle.CloudPickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        # It would be sent by a name that the worker does not have.
        if isinstance(thing, functools._lru_cache_wrapper) and thing.__module__ == "__main__":
            return _cached, (thing.__wrapped__, getattr(thing, "cache_parameters")())
        # A copy, as in a frozen distribution of scipy, would miss the seed.
        for position in (0, 1):
            if thing is _seeded(position):
                return _seeded, (position,)
        return super().reducer_override(thing)


def pickled(thing: object) -> bytes:
    file = io.BytesIO()
    try:
        _Pickler(file).dump(thing)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"a function uses something that cannot be sent to a worker ({error}). "
                         "Make or open that inside the function.") from error
    return file.getvalue()


def _unpacked(content: bytes) -> Any:
    function, extras = pickle.loads(content)
    for owner, names in extras:
        for name, value in names.items():
            owner.__globals__.setdefault(name, value)
    return function


class Apart:
    """Unpickles as the function, with its extra names. Functions that are pickled together would share their globals,
    and so see what is in another's checksum alone."""

    def __init__(self, function: object, extras: Extras) -> None:
        self.content = pickled((function, [(owner, names) for owner, names in extras if names]))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self.content,)
