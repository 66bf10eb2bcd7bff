"""The installed package against the program that it finds."""
import functools
import os
import pickle
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import statsmodels.api as sm
import statsmodels.formula.api as smf

import covlab
from covlab._reply import as_message


def model(*outcomes, **keys):
    return {"model": {"family": "probit", "outcomes": list(outcomes), **keys}}


@pytest.fixture
def people():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({
        "x": rng.normal(size=300), "flag": rng.random(300) < 0.4,
        "size": pd.Categorical(rng.choice(["small", "NA", "=10"], 300), ["small", "unused", "NA", "=10"]),
        "id": 2**60 + np.arange(300) // 3, "when": pd.Timestamp("2020-01-01"), "junk": [[1]] * 300})
    data["y"] = data.x + data.flag + rng.normal(size=300)
    data.loc[5, "x"] = np.nan
    return data.set_axis(np.arange(300) + 1000)


def test_a_fit_is_that_of_statsmodels(people):
    people["buys"] = people.y > 0.5
    fit = covlab.fit(model({"name": "buys", "type": "binary", "on": ["size", "flag", "x"]}), people)
    used = people.assign(buys=people.buys * 1, size=people["size"].cat.remove_unused_categories())
    theirs = smf.probit("buys ~ size + flag + x", used).fit(disp=0, tol=1e-12)
    assert list(fit.params.index[:3]) == ["buys:const", "buys:size=NA", "buys:size==10"]
    for ours, expected in ((fit.params, theirs.params), (fit.bse, theirs.bse), (fit.cov_params(), theirs.cov_params()),
                           (fit.conf_int(0.1), theirs.conf_int(0.1)), (fit.pvalues, theirs.pvalues),
                           ([fit.llf, fit.aic, fit.nobs], [theirs.llf, theirs.aic, 299])):
        np.testing.assert_allclose(ours, expected, atol=1e-4)
    assert "buys:x" in fit.summary()
    predicted = pickle.loads(pickle.dumps(fit)).predict(people[::-1].drop(columns="buys"))
    np.testing.assert_allclose(predicted.iloc[:, -1][people.index], theirs.predict(used), atol=1e-4)


def test_long_ids_stay_apart_in_a_column_or_the_index(people):
    config = model({"name": "y", "type": "continuous", "on": ["x"]}, data={"person": "id"})
    config["methods"] = [{"name": "ols", "estimator": "ols", "se": "cluster"}]
    expected = covlab.fit(config, people.assign(id=np.arange(300) // 3)).bse
    for data in (people, people.set_index("id"), people.astype({"id": "Int64", "x": "Float64"})):
        np.testing.assert_allclose(covlab.fit(config, data).bse, expected, rtol=1e-9)


def test_an_ordered_factor_gives_an_ordinal_outcome_its_order(people):
    config = model({"name": "grade", "type": "ordinal", "on": "x"})
    grade = pd.cut(people.y, [-np.inf, 0, 1, np.inf], labels=["low", "mid", "high"])
    assert covlab.fit(config, people.assign(grade=grade)).llf == pytest.approx(
        covlab.fit(config, people.assign(grade=grade.cat.codes)).llf)


def test_errors_and_warnings_have_covlabs_text(people, monkeypatch):
    with pytest.raises(covlab.InputError, match="sizes.*Did you mean 'size'"):
        covlab.fit(model({"name": "y", "type": "continuous", "on": ["sizes"]}), people)
    with pytest.warns(covlab.CovlabWarning, match="perfect prediction"):
        fit = covlab.fit(model({"name": "b", "type": "binary", "on": ["y"]}), people.assign(b=people.y > 0))
    assert fit.status == "not_converged"
    config = model({"name": "y", "type": "continuous", "on": ["x"]})
    boot = covlab.fit(config | {"methods": [{"name": "b", "se": "bootstrap", "resamples": 20}]}, people, level=0.9)
    assert boot.conf_int(0.1).equals(boot.conf_int())
    with pytest.raises(covlab.InputError, match="Fit again with the level 0.95"):
        boot.conf_int(0.05)
    monkeypatch.setenv("COVLAB_PROGRAM", "/no/covlab")
    with pytest.raises(covlab.CovlabError, match="scripts/study"):
        covlab.fit(config, people)


def test_a_study_with_functions():
    def draw(n, covariates, b, rng, spread):
        return {"y": b * covariates.x + spread * rng.normal(size=n),
                "g": pd.Categorical(["z", "a"] * (n // 2), ["z", "a"])}

    def noisy(data, level, draws):
        print("some text")
        warnings.warn("take care")
        assert list(data.g.cat.categories) == ["z", "a"] and level == 0.9
        return {"estimate": {"b": np.random.normal(size=draws).mean()}, "se": np.nan, "tests": {"t": 0.01}}

    config = model({"name": "y", "type": "continuous", "mean": "a + b*x"}, parameters=["a", "b"])
    config["study"] = {"replications": 6, "level": 0.9, "truth": {"b": 2}, "vary": {"observations": np.array([20, 40])},
                       "covariates": [{"file": pd.DataFrame({"x": np.arange(40) / 7})}]}
    methods = {"NA": {"estimator": "ols"}, "=noisy": {"estimator": noisy, "options": {"draws": 3}},
               "theirs": {"estimator": lambda d: smf.ols("y ~ x", d).fit(), "rename": {"Intercept": "a", "x": "b"}},
               "broken": lambda d: d.nothing}
    dgp = {"draw": draw, "options": {"spread": 0.5}}
    with pytest.warns(covlab.CovlabWarning, match="broken: 12 fits left out.*AttributeError"):
        run, other = (covlab.run(config, f"out{threads}", methods, dgp, threads=threads) for threads in (1, 2))
    assert run.estimates.equals(other.estimates)
    slopes = dict(list(run.estimates[run.estimates.parameter == "b"].groupby("method")))
    for column in ("estimate", "se", "lower", "upper"):
        np.testing.assert_allclose(slopes["theirs"][column], slopes["NA"][column], rtol=1e-9)
    assert list(slopes["=noisy"].observations) == [20] * 6 + [40] * 6
    assert slopes["=noisy"].estimate.nunique() == 12
    assert set(run.fits[run.fits.method == "=noisy"].message) == {"take care"}
    assert set(run.tests.rejection) == {1}
    assert r"\toprule" in covlab.read_run("out1").latex["overview"]
    data = covlab.simulate(config, dgp=dgp, design=2, replication=6)
    assert np.polyfit(data.x, data.y, 1)[0] == pytest.approx(slopes["NA"].estimate.iloc[-1])


def test_what_an_estimator_may_return(people):
    data = people.dropna()
    arrays = sm.GLM((data.y > 0).to_numpy(), sm.add_constant(data.x.to_numpy()), sm.families.Binomial()).fit()
    assert as_message(arrays)["parameters"] == {"name": ["const", "x1"], "estimate": list(arrays.params)}
    several = sm.MNLogit(data["size"].cat.remove_unused_categories(), data[["x", "y"]]).fit(disp=0)
    reply = covlab.as_reply(several)
    assert (reply["name"][2], reply["estimate"][2]) == ("2:x", several.params.loc["x", 1])
    assert reply["covariance"][2, 2] == pytest.approx(several.bse.loc["x", 1] ** 2)
    for result in ({"a": 1, "b": 2}, pd.Series({"a": 1, "b": 2}), pd.DataFrame({"estimate": [1, 2]}, ["a", "b"]),
                   pd.DataFrame({"term": ["a", "b"], "estimate": [1, 2], "other": 0})):
        assert as_message(result) == {"parameters": {"name": ["a", "b"], "estimate": [1, 2]}}
    assert as_message({"estimate": {"a": 1, "b": 2}, "std_err": {"b": 3}})["parameters"]["se"] == [None, 3]
    assert as_message({"estimate": {"a": 1}, "converged": False})["status"] == "not_converged"
    test = scipy.stats.ttest_1samp(data.x, 0)
    assert as_message(test)["tests"]["test"]["p"] == test.pvalue
    for wrong in (0.5, {"estimate": [0.5]}, None, {"estimate": {"a": 1}, "stderr": 1}, pd.DataFrame({"a": [1]})):
        with pytest.raises(TypeError, match="return"):
            as_message(wrong)


def test_a_module_that_a_function_imports_is_part_of_the_study(tmp_path, monkeypatch):
    def estimate(data):
        import helpers
        return {"m": helpers.VALUE}

    monkeypatch.syspath_prepend(tmp_path)
    study = {"study": {"replications": 2, "observations": 5, "truth": {"m": 0}}}
    run = functools.partial(covlab.run, study, "out", {"mine": estimate}, lambda n: {"y": range(n)})
    Path("helpers.py").write_text("VALUE = 1")
    assert list(run().estimates.estimate) == [1, 1]
    Path("helpers.py").write_text("VALUE = 22")
    with pytest.raises(covlab.InputError, match="redo"):
        run(replications=3)
    assert len(covlab.simulate(study, lambda n: {"y": range(n)})) == 5


SCRIPT = """
import functools, os, time
import covlab
import pandas as pd
import scipy.stats
ERRORS = scipy.stats.t(5)
WEIGHTS = pd.Series([%s, 2])
class Scale:
    names = {"a", "b", "c"}
    def of(self, y): return y * WEIGHTS[0]
@functools.lru_cache
def twice(k): return 1 if k == 0 else 2 * twice(k - 1)
def mean(data, by):
    print("x", file=open("calls", "a"))
    while os.path.exists("slow") and os.path.getsize("calls") > 10: time.sleep(0.01)
    return {"m": Scale().of(data.y.mean()) * twice(by)}
covlab.run({"study": {"replications": 10, "observations": 5, "truth": {"m": 0}}}, "out",
           {"mean": functools.partial(mean, by=0)}, lambda n: {"y": ERRORS.rvs(n)}, progress=True, **%r)
"""


def session(weight=1, before="", **options):
    Path("script.py").write_text(before + SCRIPT % (weight, options))
    return subprocess.Popen([sys.executable, "script.py"], stderr=subprocess.PIPE, text=True, start_new_session=True)


@pytest.mark.parametrize("interrupt", [os.killpg, os.kill])
def test_ctrl_c_and_the_next_session_goes_on(interrupt):
    Path("slow").touch()
    first = session(threads=1)
    while not Path("calls").exists() or Path("calls").stat().st_size <= 10:
        assert first.poll() is None
        time.sleep(0.02)
    interrupt(first.pid, signal.SIGINT)
    assert "KeyboardInterrupt" in first.communicate(timeout=60)[1]
    Path("slow").unlink()
    said = session(before="# The lines have moved.\n").communicate()[1]
    assert "Going on from 5 fits" in said and "#] 5 of 5 fits" in said


def test_a_changed_function_is_refused_until_it_is_redone():
    session().communicate()
    before = covlab.read_run("out").estimates.estimate
    assert "--redo" in session(3).communicate()[1]
    assert before.nunique() == 10
    session(3, redo="mean", threads=1).communicate()
    np.testing.assert_allclose(covlab.read_run("out").estimates.estimate, 3 * before)


def test_what_cannot_go_to_a_worker_is_refused():
    rng = np.random.default_rng(1)
    with pytest.raises(covlab.InputError, match="argument named rng"):
        covlab.run({}, "out", dgp=lambda n: {"y": rng.normal(size=n)})
    with open("log", "w") as log, pytest.raises(covlab.InputError, match="inside the function"):
        covlab.run({}, "out", dgp=lambda n: log.write("x"))
