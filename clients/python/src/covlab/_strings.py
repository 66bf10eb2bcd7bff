"""The global names that a function uses only inside strings, as a formula or a query does."""
import re
import types
from collections.abc import Iterator, Mapping
from typing import Any

NAME = r"(?<![\w.])([^\W\d]\w*)"
# Where a name is seldom a column: after an @, a comma or a keyword, and before a call, an attribute or a subscript.
SETTINGS = re.compile(rf"@{NAME}|(?:,|(?<![=<>!])=)\s*{NAME}|{NAME}(?=[(\[]|\.\w)")


def _texts(thing: object) -> Iterator[str]:
    if isinstance(thing, str):
        yield thing
    elif isinstance(thing, (types.CodeType, Mapping, list, tuple)):
        items = thing.co_consts if isinstance(thing, types.CodeType) else (
            thing.values() if isinstance(thing, Mapping) else thing)
        for item in items:
            # Data may be long, and may hold themselves.
            if isinstance(item, (str, types.CodeType, tuple)):
                yield from _texts(item)


def named_in_strings(function: types.FunctionType, values: list[Any]) -> dict[str, Any]:
    """Those in its own strings and in the `values` that it is given. A bare name counts if it is a number within
    brackets."""
    scope = function.__globals__
    names = set()
    for text in (text for thing in (function.__code__, *values) for text in _texts(thing)):
        if text == function.__doc__ or not re.search(r"[~@(]", text):
            continue
        names |= {name for found in SETTINGS.findall(text) for name in found
                  if "~" in text or f"@{name}" in text or isinstance(scope.get(name), types.ModuleType)
                  or callable(scope.get(name))}
        names |= {name for inside in re.findall(r"\(([^~]*)\)", text if "~" in text else "")
                  for name in re.findall(NAME, inside) if isinstance(scope.get(name), (int, float))}
    return {name: scope[name] for name in sorted(names) if name in scope}
