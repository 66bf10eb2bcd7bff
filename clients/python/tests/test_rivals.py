"""Other packages' results beside their own summaries, and the names that a function has only in strings."""
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import covlab

STUDY = {"study": {"replications": 2, "observations": 30, "truth": {"b": 0}}}


def test_a_mixed_model_has_the_variances_of_its_summary():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"id": np.arange(600) // 6, "x": rng.normal(size=600)})
    data["y"] = 3 * rng.normal(size=100)[data.id] + rng.normal(size=100)[data.id] * data.x + 2 * rng.normal(size=600)
    fit = smf.mixedlm("y ~ x", data, groups="id", re_formula="x").fit()
    reply, table = covlab.as_reply(fit), fit.summary().tables[1]
    assert reply["name"] == list(table.index)
    assert_allclose(reply["estimate"], table["Coef."].astype(float), atol=6e-4)
    assert_allclose(np.sqrt(reply["covariance"].diagonal()), table["Std.Err."].astype(float), atol=6e-4)


def test_each_error_of_a_var_goes_with_its_coefficient():
    fit = sm.tsa.VAR(pd.DataFrame(np.random.default_rng(1).normal(size=(80, 2)) * [1, 50], columns=["a", "b"])).fit(2)
    reply = covlab.as_reply(fit)
    for name, estimate, variance in zip(reply["name"], reply["estimate"], reply["covariance"].diagonal()):
        place = name[2:], "ab"[int(name[0]) - 1]
        assert (estimate, variance) == pytest.approx((fit.params.loc[place], fit.stderr.loc[place] ** 2))


def test_what_a_result_lacks_or_covlab_assumes():
    def singular():
        raise np.linalg.LinAlgError

    def rival(data):
        return types.SimpleNamespace(params=pd.Series({"b": data.y.mean()}), bse=[0.5], cov_params=singular)

    with pytest.warns(covlab.CovlabWarning) as heard:
        run = covlab.run(STUDY, "out", {"rival": rival, "none_left": lambda data: {"estimate": {"b": 1}, "df": 0}},
                         lambda n, rng: {"y": rng.normal(size=n)})
    said = [str(one.message) for one in heard]
    assert sum("does not know the class SimpleNamespace" in text for text in said) == 1
    assert any('"df" is 0' in text for text in said)
    assert list(run.estimates.se) == [0.5, 0.5]


SCRIPT = """
import covlab
import numpy as np
import statsmodels.formula.api as smf
cutoff, power, knots, FORMULA = %s, 2, [1.2, 1.6], "y ~ twice(x)"
x = np.random.normal(size=3)
def twice(column): return 2 * column
def named(data): return {"b": cutoff}
def selected(data): return {"b": len(data.query("x > @cutoff"))}
def logs(data): return smf.ols("y ~ np.log(x) + I(x**power) + bs(x, knots=knots, degree=1)", data).fit()
def stated(data): return smf.ols(FORMULA, data).fit()
def given(data, formula): return smf.ols(formula, data).fit()
def hidden(data): return {"b": globals().get("cut" + "off", -1)}
methods = {"named": named, "selected": selected, "logs": logs, "stated": stated, "hidden": hidden,
           "given": {"estimator": given, "options": {"formula": "y ~ np.sqrt(x)"}}}
covlab.run(%r, "out", methods, lambda n, rng: {"x": np.linspace(1, 2, n), "y": rng.normal(size=n)}, redo=%r)
"""


def test_names_inside_strings_go_along_and_into_the_checksum():
    def session(cutoff, redo=()):
        Path("script.py").write_text(SCRIPT % (cutoff, STUDY, redo))
        return subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)

    def estimates():
        return covlab.read_run("out").estimates.groupby("method").estimate.first()

    assert session(1.5).returncode == session(1.5).returncode == 0
    assert set(covlab.read_run("out").fits.status) == {"converged"}
    assert (estimates().selected, estimates().hidden) == (15, -1)
    assert "selected" in session(0, ["named"]).stderr
    session(0, ["named", "selected"])
    assert estimates().selected == 30
