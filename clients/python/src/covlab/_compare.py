"""Several fits together."""
import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ._fit import Fit, Summary
from ._frame import Json
from ._program import InputError, call, flags


def _call_on(command: str, saved: Mapping[str, Json], *words: str) -> bytes:
    """The folders have these names alone, which messages then use."""
    with tempfile.TemporaryDirectory() as scratch:
        for name, details in saved.items():
            Path(scratch, name).mkdir()
            Path(scratch, name, "fit.json").write_text(json.dumps(details))
        return call([command, *saved, *words], within=scratch)


def anova(*fits: Fit) -> pd.DataFrame:
    """The likelihood-ratio test of each fit against the one before, adjusted for clusters, weights and a boundary.

    >>> import covlab
    >>> int(anova(covlab.fit("buys ~ 1", shoppers), covlab.fit("buys ~ price + age", shoppers)).df.iloc[1])
    2
    """
    if len(fits) < 2:
        raise InputError("give two fits or more, each nested in the next or around it.")
    pairs = [{f"fit {k}": fits[k - 1].details, f"fit {k + 1}": fits[k].details} for k in range(1, len(fits))]
    tests = [json.loads(_call_on("lrtest", pair, "--json")) for pair in pairs]
    return pd.DataFrame([{"llf": one.llf} | test for one, test in zip(fits, [{}, *tests])], range(1, len(fits) + 1))


def table(fits: Mapping[str, Fit] | Sequence[Fit], *, parameters: Sequence[str] = (), digits: int | None = None,
          stars: bool = False, format: str = "text") -> Summary:
    """Fits side by side, as "text", "markdown", "latex" or "csv".

    >>> import covlab
    >>> fits = {family: covlab.fit("buys ~ price", shoppers, family=family) for family in ("probit", "logit")}
    >>> table(fits).split()[:3]
    ['probit', 'logit', 'const']
    """
    named = fits if isinstance(fits, Mapping) else {f"({k + 1})": one for k, one in enumerate(fits)}
    if any("," in name for name in named):
        raise InputError("a fit's name has a comma. Remove that.")
    saved = {str(k + 1): one.details | {"parameters": [
        row | {"name": name} for row, name in zip(one.details["parameters"], one.coefficients.index)]}
        for k, one in enumerate(named.values())}
    options = {"names": list(named), "parameter": parameters, "digits": digits, "stars": stars, "format": format}
    return Summary(_call_on("table", saved, *flags(options)).decode(errors="replace"))
