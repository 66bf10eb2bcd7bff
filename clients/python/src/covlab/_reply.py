"""From what an estimator returns to the reply that covlab reads."""
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._frame import Json, plain

BY_PARAMETER = ("estimate", "se", "lower", "upper", "df", "p", "statistic", "fixed")


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _of_model(result: Any) -> Json:
    """A fit of statsmodels, or anything with its attributes."""
    params = result.params
    names = list(params.index) if hasattr(params, "index") else result.model.data.param_names
    if np.ndim(params) == 2:  # a column for each equation
        names = [f"{equation + 1}:{name}" for equation in range(params.shape[1]) for name in names]
    reply = {"name": names, "estimate": np.ravel(params, "F"), "se": np.ravel(result.bse, "F")}
    if getattr(result, "use_t", False):
        reply["df"] = getattr(result, "df_resid_inference", result.df_resid)
    if hasattr(result, "cov_params"):
        reply["covariance"] = np.asarray(result.cov_params())
    for key, attribute in (("log_likelihood", "llf"), ("observations", "nobs")):
        try:
            reply[key] = float(getattr(result, attribute))
        except (AttributeError, NotImplementedError, TypeError):
            pass
    if not (getattr(result, "mle_retvals", None) or {}).get("converged", getattr(result, "converged", True)):
        reply |= {"status": "not_converged", "message": "the optimiser did not converge"}
    return reply


def _by_parameter(reply: Json) -> Json:
    """Numbers that have names are matched by name, and any others by position."""
    estimate = reply["estimate"]
    names = reply.pop("name", list(estimate) if isinstance(estimate, dict) else None)
    if names is None:
        raise TypeError('the estimates have no names; return, for example, {"estimate": {"b": 0.5}}')
    names = [str(name) for name in (names if isinstance(names, list) else [names])]
    parameters = {"name": names}
    for key in BY_PARAMETER:
        if key in reply:
            values = reply.pop(key)
            parameters[key] = [values.get(name) for name in names] if isinstance(values, dict) else values
    return reply | {"parameters": parameters}


def as_reply(result: Any) -> Json:
    """The reply for a fit of statsmodels, a dict, a Series or a DataFrame. Add `tests` or `statistics` to it."""
    if hasattr(result, "params") and hasattr(result, "bse"):
        result = _of_model(result)
    elif isinstance(result, pd.DataFrame):
        result = {"name": result.index} | result.to_dict("list")
    elif isinstance(result, pd.Series):
        result = {"estimate": result}
    if not isinstance(result, Mapping):
        raise TypeError(f"the function returned a {type(result).__name__}; return a fit of statsmodels, "
                        'or a dict such as {"estimate": {"b": 0.5}, "se": {"b": 0.1}}')
    reply: Json = _finite(plain(result))
    if "estimate" in reply:
        return _by_parameter(reply)
    return reply if "parameters" in reply or "status" in reply else _by_parameter({"estimate": reply})
