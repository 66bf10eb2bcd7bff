"""From what an estimator returns to the reply that covlab reads."""
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._frame import Json, plain

BY_PARAMETER = ("name", "estimate", "se", "lower", "upper", "df", "p", "statistic", "fixed")
KEYS = (*BY_PARAMETER, "parameters", "status", "message", "log_likelihood", "observations", "iterations",
        "evaluations", "covariance", "tests", "statistics")
OTHER_NAMES = {"term": "name", "parameter": "name", "std.error": "se", "std_error": "se", "std_err": "se"}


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
    reply = {"name": names, "estimate": np.ravel(params, "F")}
    if getattr(result, "use_t", False):
        reply["df"] = getattr(result, "df_resid_inference", result.df_resid)
    if hasattr(result, "cov_params"):
        reply["covariance"] = np.asarray(result.cov_params())
    else:
        reply["se"] = np.ravel(result.bse, "F")
    for key, attribute in (("log_likelihood", "llf"), ("observations", "nobs")):
        try:
            reply[key] = float(getattr(result, attribute))
        except (AttributeError, NotImplementedError, TypeError):
            pass
    retvals = getattr(result, "mle_retvals", None) or {}
    return reply | {"converged": retvals.get("converged", getattr(result, "converged", True))}


def as_reply(result: Any) -> Json:
    """The dict for a fit of statsmodels, a test of scipy, a Series or a DataFrame. It can be changed or added to."""
    if isinstance(result, pd.DataFrame):
        columns = {OTHER_NAMES.get(name, name): column.tolist() for name, column in result.items()}
        if "estimate" not in columns:
            raise TypeError(f"the function returned a table with no column 'estimate', but {list(columns)}")
        if not isinstance(result.index, pd.RangeIndex):
            columns.setdefault("name", list(result.index))
        return {key: columns[key] for key in BY_PARAMETER if key in columns}
    if isinstance(result, pd.Series):
        return {"estimate": result}
    if hasattr(result, "params") and hasattr(result, "bse"):
        result = _of_model(result)
    elif hasattr(result, "pvalue"):
        return {"tests": {"test": {"p": result.pvalue, "statistic": getattr(result, "statistic", None)}}}
    if not isinstance(result, Mapping):
        raise TypeError(f"the function returned a {type(result).__name__}; return a fit of statsmodels, "
                        'or a dict such as {"estimate": {"b": 0.5}, "se": {"b": 0.1}}')
    if not result.keys() & {"estimate", "parameters", "status", "tests"}:
        return {"estimate": dict(result)}
    reply = {OTHER_NAMES.get(key, key): value for key, value in result.items()}
    if not reply.pop("converged", True):
        reply = {"message": "the optimiser did not converge"} | reply | {"status": "not_converged"}
    for key in reply:
        if key not in KEYS:
            raise TypeError(f"the function returned the key {key!r}, which is none of converged, {', '.join(KEYS)}; "
                            "further numbers go in statistics")
    return reply


def as_message(result: Any) -> Json:
    """Numbers that have names are matched by name, and any others by position."""
    reply = as_reply(result)
    if isinstance(reply.get("covariance"), pd.DataFrame):
        reply["covariance"] = reply["covariance"].to_numpy()
    reply = _finite(plain(reply))
    columns = {key: reply.pop(key) for key in BY_PARAMETER if key in reply}
    if "estimate" not in columns:
        return dict(reply)
    names = columns.pop("name", list(columns["estimate"]) if isinstance(columns["estimate"], dict) else None)
    if names is None:
        raise TypeError('the estimates have no names; return, for example, {"estimate": {"b": 0.5}}')
    names = [str(name) for name in (names if isinstance(names, list) else [names])]
    return dict(reply, parameters={"name": names} | {
        key: [values.get(name) for name in names] if isinstance(values, dict) else values
        for key, values in columns.items()})
