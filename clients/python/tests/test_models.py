"""Formulas, and a fit as a model object, beside statsmodels."""
import doctest
import pickle
import pkgutil

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import covlab


@pytest.fixture
def data():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.uniform(1, 3, 400), "z": rng.normal(size=400), "g": rng.choice(list("abc"), 400),
                          "id": np.arange(400) // 8}, np.arange(400) + 1000)
    frame["y"] = np.exp(frame.x / 2 + frame.z / 4 + rng.normal(size=50)[frame.id] / 2 + rng.normal(size=400) / 2)
    frame["b"] = (frame.x - 2 + frame.z + rng.logistic(size=400) > 0) * 1
    return frame


def test_the_examples_in_the_docstrings():
    first, = doctest.DocTestFinder(recurse=False).find(covlab)
    runner = doctest.DocTestRunner()
    runner.run(first, clear_globs=False)
    results = [doctest.testmod(getattr(covlab, module.name), extraglobs={"shoppers": first.globs["shoppers"]})
               for module in pkgutil.iter_modules(covlab.__path__)]
    assert runner.failures + sum(one.failed for one in results) == 0
    assert sum(one.attempted for one in results) > 20


@pytest.mark.parametrize("formula", [
    "np.log(y) ~ x*g + I(z**2)", "y ~ (x + z + g)**2 - x:z", "y ~ 0 + x + np.log(x):z", "y ~ C(b) + x:g",
    'y ~ Q("x") + I(x + z):b', "y ~ 1"])
def test_a_formula_gives_the_regression_of_statsmodels(data, formula):
    fit, theirs = covlab.fit(formula, data), smf.ols(formula, data).fit()
    assert fit.llf == pytest.approx(theirs.llf)
    assert len(fit.params) == len(theirs.params) + 1
    pd.testing.assert_series_equal(fit.fittedvalues, theirs.fittedvalues, check_names=False, atol=1e-5)
    assert_allclose(fit.resid, theirs.resid, atol=1e-5)


def test_intervals_of_predictions(data):
    fit, theirs = covlab.fit("y ~ x + g", data, estimator="ols"), smf.ols("y ~ x + g", data).fit()
    frame = theirs.get_prediction(data[:5]).summary_frame(0.1)
    assert fit.df_resid == theirs.df_resid and fit.use_t
    assert_allclose(fit.predict(data[:5], interval="confidence", alpha=0.1), frame.iloc[:, :4], rtol=1e-6)
    assert_allclose(fit.predict(data[:5], interval="prediction", alpha=0.1).iloc[:, 2:], frame.iloc[:, 4:], rtol=1e-6)
    fit = covlab.fit("b ~ x + z", data, family="logit")
    theirs = smf.glm("b ~ x + z", data, family=sm.families.Binomial()).fit()
    assert_allclose(fit.predict(type="response", interval="confidence"), theirs.get_prediction().summary_frame(),
                    atol=1e-4)
    assert_allclose(fit.predict(type="link").iloc[:, 0], theirs.model.exog @ theirs.params, atol=1e-4)
    assert list(fit.predict(type="class").b) == list((theirs.fittedvalues > 0.5) * 1)


def test_a_random_intercept_and_what_follows_from_a_fit(data):
    plain = covlab.fit("np.log(y) ~ x", data, person="id")
    fit = pickle.loads(pickle.dumps(plain.update(". ~ . + (1 | id)")))
    theirs = smf.mixedlm("np.log(y) ~ x", data, groups="id").fit(reml=False)
    assert fit.llf == pytest.approx(theirs.llf)
    assert_allclose(fit.people.const - fit.params.const, [one.iloc[0] for one in theirs.random_effects.values()],
                    atol=1e-3)
    assert covlab.anova(plain.update(person=None), fit).on_boundary[2] == 1
    assert "\nsd(const) " in fit.summary()
    assert fit.derive("x/`sd(const)`").estimate.iloc[0] == fit.params.x / fit.params["sd(const)"]
    assert covlab.fit(fit.config, data).llf == fit.llf
    assert fit.update({"model": {"fixed": {"log(y):x": 0}}}).llf < fit.llf - 5


def test_a_choice_in_one_line_and_a_study_from_it():
    rng = np.random.default_rng(2)
    long = pd.DataFrame({"trip": np.arange(900) // 3, "alt": np.tile(["bus", "car", "rail"], 300),
                         "price": rng.normal(size=900), "income": np.repeat(rng.normal(size=300), 3)})
    utility = -long.price + (long.alt == "car") * long.income + rng.gumbel(size=900)
    long["choice"] = utility == utility.groupby(long.trip).transform("max")
    fit = covlab.fit("choice ~ price | income", long, situation="trip", alternative="alt", test="price == -1")
    assert list(fit.params.index) == ["alt=car", "alt=rail", "income*alt=car", "income*alt=rail", "price"]
    assert np.log(fit.fittedvalues[long.choice]).sum() == pytest.approx(fit.llf)
    assert fit.tests.statistic["price == -1"] == pytest.approx(((fit.params.price + 1) / fit.bse.price) ** 2)
    run = covlab.run({"study": {"from": fit, "truth": {"price": 0}, "replications": 40}}, "out")
    assert list(run.summary.truth) == [*fit.params[:4], 0]
    drawn = fit.simulate(seed=1)
    assert drawn.price.equals(long.price) and drawn.choice.sum() == 300 and not drawn.equals(fit.simulate(seed=2))


def test_an_error_names_the_key_and_the_row(data):
    with pytest.raises(covlab.InputError, match=r"^famly: unknown key 'famly'"):
        covlab.fit("y ~ x", data, famly="logit")
    config = covlab.config("y ~ np.log(z)", data)
    with pytest.raises(covlab.InputError, match=r"^model.outcomes\[0\].on: .* the data frame, iloc\[\d+\]") as error:
        covlab.fit(config, data)
    assert data.z.iloc[int(str(error.value).split("iloc[")[1].split("]")[0])] < 0
    with pytest.raises(covlab.InputError, match="go with a formula"):
        covlab.fit(config, data, family="logit")
    with pytest.raises(covlab.InputError, match=r"write I\(x\^2\)"):
        covlab.fit("y ~ x**2", data)


def test_a_duration_is_in_seconds(data):
    fit = covlab.fit("y ~ t", data.assign(t=pd.to_timedelta(data.x, "s")))
    assert_allclose(fit.params, covlab.fit("y ~ x", data).params, rtol=1e-6)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_tables_of_other_libraries(data, library):
    module = pytest.importorskip(library)
    data = data.assign(id=2**60 + data.id, g=pd.Categorical(data.g, list("cab")), t=pd.to_timedelta(data.z, "s"))
    columns = {name: [None, *column[1:]] if name == "id" else list(column) for name, column in data.items()}
    if library == "polars":
        columns["t"] = [one.to_pytimedelta() for one in columns["t"]]
        table = module.DataFrame(columns, schema_overrides={"g": module.Enum(list("cab"))})
    else:
        table = module.table(columns | {"g": module.array(data.g)})
    fit, expected = (covlab.fit("y ~ x + g + t", one, cluster="id") for one in (table, data[1:]))
    pd.testing.assert_series_equal(fit.bse, expected.bse, rtol=1e-4)
    study = {"replications": 1, "covariates": table, "truth": {"m": 0}}
    assert len(covlab.simulate({"study": study}, lambda n, covariates: table)) == 400
