"""From what an estimator returns to the reply that covlab reads."""
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._frame import Json, as_pandas, is_table, plain

BY_PARAMETER = ("name", "estimate", "se", "lower", "upper", "df", "p", "statistic", "fixed")
KEYS = (*BY_PARAMETER, "parameters", "status", "message", "log_likelihood", "observations", "iterations",
        "evaluations", "covariance", "tests", "statistics", "notes")
OTHER_NAMES = {"term": "name", "parameter": "name", "std.error": "se", "std_error": "se", "std_err": "se"}


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _attempt(read: Callable[[], Any]) -> Any:
    """statsmodels computes what it is asked for, and raises anything where it cannot."""
    try:
        return read()
    except Exception:
        return None


def _errors(result: Any, shape: tuple[int, ...]) -> Json:
    """The covariance, in the order of one equation after another, or else the standard errors."""
    se = _attempt(lambda: np.ravel(np.asarray(result.bse, dtype=float), "F"))
    covariance = _attempt(lambda: np.asarray(result.cov_params(), dtype=float))
    size = math.prod(shape)
    if covariance is not None and covariance.shape == (size, size):
        # A VAR has it by regressor, and most other results by equation.
        for order in (np.arange(size), np.arange(size).reshape(shape).ravel("F")):
            if se is None or np.allclose(covariance.diagonal()[order], se ** 2, rtol=1e-6, atol=0, equal_nan=True):
                return {"covariance": covariance[np.ix_(order, order)]}
    return {} if se is None else {"se": se}


def _with_variances(result: Any, reply: Json) -> Json:
    """MixedLM's `params` have its variances over the residual one. This gives them as its summary does."""
    factors = np.where(np.arange(len(reply["estimate"])) < result.k_fe, 1, result.scale)
    reply["estimate"] = reply["estimate"] * factors
    if "covariance" in reply:
        reply["covariance"] = reply["covariance"] * np.sqrt(np.outer(factors, factors))
    if "se" in reply:
        reply["se"] = reply["se"] * np.sqrt(factors)
    return reply


def _of_model(result: Any) -> Json:
    """A fit of statsmodels, or anything with its attributes."""
    params = result.params
    names = list(params.index) if hasattr(params, "index") else _attempt(lambda: list(result.model.data.param_names))
    names = names or [f"x{k + 1}" for k in range(len(params))]
    if np.ndim(params) == 2:  # a column for each equation
        names = [f"{equation + 1}:{name}" for equation in range(params.shape[1]) for name in names]
    reply = {"name": names, "estimate": np.ravel(params, "F")} | _errors(result, np.shape(params))
    if hasattr(result, "k_fe") and hasattr(result, "cov_re"):
        reply = _with_variances(result, reply)
    if getattr(result, "use_t", False):
        reply["df"] = getattr(result, "df_resid_inference", result.df_resid)
    for key, attribute in (("log_likelihood", "llf"), ("observations", "nobs")):
        reply[key] = _attempt(lambda: float(getattr(result, attribute)))
    if not any(kind.__module__.startswith(("statsmodels.", "covlab.")) for kind in type(result).__mro__):
        reply["notes"] = {"assumed": f"covlab does not know the class {type(result).__name__}. It reads it as one of "
                                     f"statsmodels, with {'t' if 'df' in reply else 'normal'} intervals. To change "
                                     "that, return a dict from as_reply()"}
    retvals = getattr(result, "mle_retvals", None) or {}
    return {key: value for key, value in reply.items() if value is not None} | {
        "converged": retvals.get("converged", getattr(result, "converged", True))}


def as_reply(result: Any) -> Json:
    """The dict for a fit of statsmodels, a test of scipy, a Series or a DataFrame. It can be changed or added to.

    >>> as_reply({"estimate": {"b": 0.5}, "std_err": {"b": 0.1}})
    {'estimate': {'b': 0.5}, 'se': {'b': 0.1}}
    """
    if is_table(result):
        result = as_pandas(result)
    if isinstance(result, pd.DataFrame):
        columns = {OTHER_NAMES.get(name, name): column.tolist() for name, column in result.items()}
        if "estimate" not in columns:
            raise TypeError(f"the function returned a table with no column 'estimate', but {list(columns)}")
        if not isinstance(result.index, pd.RangeIndex):
            columns.setdefault("name", list(result.index))
        return {key: columns[key] for key in BY_PARAMETER if key in columns}
    if isinstance(result, pd.Series):
        return {"estimate": result}
    if hasattr(result, "params"):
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
