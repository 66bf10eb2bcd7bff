"""The configs that benchmark.py times. Those with a `study` simulate their data; datasets.R has the others'."""
import json
import re

from timing import ROOT, Json

CAMERA_FEATURES = ["canon", "sony", "nikon", "panasonic", "pixels", "zoom", "video", "swivel", "wifi", "price"]


def shipped(name: str, method: str | None = None) -> Json:
    """A config of configs/, with all its methods or with one."""
    config = dict(json.loads(re.sub(r"(?m)^\s*//.*", "", (ROOT / "configs" / f"{name}.json").read_text())))
    config["methods"] = [one for one in config["methods"] if method in (None, one["name"])]
    return config


def items() -> Json:
    names = [f"N{k}" for k in range(1, 5)]
    return {"model": {"family": "probit", "parameters": [f"load_{name}" for name in names] + ["a_female", "a_age10"],
                      "latent": [{"name": "N", "mean": "a_female*female + a_age10*age10"}],
                      "outcomes": [{"name": name, "type": "ordinal", "mean": f"load_{name}*N"} for name in names]},
            "methods": [{"name": "pairwise", "estimator": "pairwise"}]}


def anger() -> Json:
    return {"model": {"family": "probit", "data": {"person": "id"}, "random": ["yes:const"],
                      "outcomes": [{"name": "yes", "type": "binary",
                                    "on": ["anger", "male", "scold", "shout", "self"]}]}}


def camera() -> Json:
    """Under bayesm's default prior."""
    slopes = [f"b_{feature}" for feature in CAMERA_FEATURES]
    return {"model": {"family": "mixed_logit", "parameters": slopes, "random": slopes,
                      "data": {"person": "id", "situation": ["id", "task"], "alternative": "alt"},
                      "outcomes": [{"name": "chosen", "type": "nominal",
                                    "utility": " + ".join(f"b_{feature}*{feature}" for feature in CAMERA_FEATURES),
                                    "alternatives": [{"name": k, "utility": "0"} for k in range(1, 6)]}]},
            "methods": [{"name": "gibbs", "estimator": "gibbs", "chains": 1,
                         "prior": {"type": "inverse_wishart", "df": 13, "scale": 13}}]}


def factor_model(outcomes: int, rows: int) -> Json:
    loadings = [f"load{k}" for k in range(outcomes)]
    cuts = {f"cut(y{k},{level})": level - 2 for k in range(outcomes) for level in (1, 2, 3)}
    return {"model": {"family": "probit", "parameters": ["a", *loadings], "latent": [{"name": "z", "mean": "a*x"}],
                      "outcomes": [{"name": f"y{k}", "type": "ordinal", "levels": [1, 2, 3, 4], "mean": f"{name}*z"}
                                   for k, name in enumerate(loadings)]},
            "methods": [{"name": "pairwise", "estimator": "pairwise"}],
            "study": {"replications": 1, "observations": rows, "covariates": [{"name": "x", "distribution": "normal"}],
                      "truth": {"a": 0.5} | dict.fromkeys(loadings, 0.8) | cuts}}


def binary_outcomes(count: int, rows: int) -> Json:
    """With every correlation free."""
    names = [f"y{k}" for k in range(count)]
    truth = {f"{name}:{term}": value for name in names for term, value in (("const", 0.2), ("x", 0.5))}
    truth |= {f"corr({a},{b})": 0.3 for k, a in enumerate(names) for b in names[k + 1:]}
    return {"model": {"family": "probit",
                      "outcomes": [{"name": name, "type": "binary", "on": ["x"]} for name in names]},
            "study": {"replications": 1, "observations": rows, "covariates": [{"name": "x", "distribution": "normal"}],
                      "truth": truth}}


def five_ways(people: int, random: list[str]) -> Json:
    """The cross-section of configs/random_probit.json, in wide form."""
    config = shipped("random_probit")
    model, study = config["model"], config["study"]
    alternatives = [{"name": j, "utility": " + ".join(f"b{k}*x{k}_{j}" for k in range(1, 6))} for j in range(1, 6)]
    spread = {f"sd({name})": 0.6 for name in random}
    spread |= {f"corr({a},{b})": study["truth"].get(f"corr({a},{b})", 0.1) for a in random for b in random if a < b}
    means = {name: study["truth"][name] for name in model["parameters"]}
    return {"model": {"family": "probit", "parameters": model["parameters"], "fixed": model["fixed"],
                      "outcomes": [{"name": "y", "type": "nominal", "alternatives": alternatives}]}
            | ({"random": random} if random else {}),
            "study": {"replications": 1, "observations": people, "menus": 1, "covariates": study["covariates"],
                      "truth": means | spread}}


def logit_panel(people: int, coefficients: int, draws: int) -> Json:
    """Eight choices among three alternatives, with independent normal coefficients, on Halton draws."""
    names = [f"b{k}" for k in range(coefficients)]
    return {"model": {"family": "mixed_logit", "parameters": names, "random": names, "blocks": [],
                      "data": {"person": "person", "situation": ["person", "menu"], "alternative": "option"},
                      "outcomes": [{"name": "y", "type": "nominal", "alternatives": [{"name": k} for k in "abc"],
                                    "utility": " + ".join(f"{name}*x{name}" for name in names)}]},
            "methods": [{"name": "halton", "estimator": "ml", "mixing": "halton", "draws": draws}],
            "study": {"replications": 1, "observations": people, "menus": 8,
                      "covariates": [{"name": f"x{name}", "distribution": "normal", "by": "alternative"}
                                     for name in names],
                      "truth": dict.fromkeys(names, 0.4) | {f"sd({name})": 0.5 for name in names}}}
