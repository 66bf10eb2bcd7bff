"""The stated limits from just below and just above, under a cap on memory and time."""
import resource

from support.harness import BUILD, Case, small

IS_SANITIZED = "sanitized" in BUILD.name  # the sanitizers reserve more memory than any cap allows
MEAN = {"name": "y", "type": "continuous", "on": []}


def cap():
    resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
    resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))


def probit(*outcomes, method=None, **keys):
    return {"model": {"family": "probit", "outcomes": list(outcomes) or [MEAN], **keys},
            "methods": [{"name": "m", **(method or {})}]}


def formula(mean):
    return probit({"name": "y", "type": "continuous", "mean": mean}, parameters=["a"])


def study(**keys):
    return {**probit(), "study": {"replications": 1, "observations": 5, "truth": {"y:const": 0, "sd(y)": 1}, **keys}}


def names(count):
    return [f"b{k}" for k in range(count)]


def choice(family, count):
    return probit({"name": "y", "type": "nominal", "alternatives": count, "each": "const"}, family=family)


def count_of(**keys):
    return probit({"name": "y", "type": "count", "on": [], **keys})


CONFIGS = {
    "outcomes": (64, lambda n: probit(*({**MEAN, "name": name} for name in names(n)))),
    "random coefficients": (64, lambda n: probit({**MEAN, "on": names(n)}, random=["y:" + one for one in names(n)])),
    "alternatives of a probit": (65, lambda n: choice("probit", n)),
    "alternatives of a copula": (64, lambda n: choice("copula", n)),
    "parameters": (5000, lambda n: probit({"name": "y", "type": "continuous", "mean": "+".join(names(n - 1))},
                                          parameters=names(n - 1))),
    "latent variables": (64, lambda n: probit({"name": "y", "type": "continuous", "mean": "+".join(names(n))},
                                              latent=[{"name": name} for name in names(n)])),
    "shifts": (20, lambda n: count_of(shifts=n)),
    "designs": (10000, lambda n: study(vary={"y:const": list(range(n))})),
    "replications": (10 ** 7, lambda n: study(replications=n)),
    "fits": (10, lambda n: study(replications=10 ** 7, vary={"y:const": list(range(n))})),
    "rows": (10 ** 8, lambda n: study(observations=n)),
    "starts": (1000, lambda n: probit(method={"starts": n})),
    "resamples": (10 ** 5, lambda n: probit(method={"se": "bootstrap", "resamples": n})),
    "max_iterations": (10 ** 6, lambda n: probit(method={"max_iterations": n})),
    "iterations": (10 ** 9, lambda n: probit(method={"estimator": "mcmc", "iterations": n, "thin": 10 ** 4})),
    "points": (2 ** 20, lambda n: probit(method={"integration": "ghk", "points": n})),
    "rows of a person": (10000, lambda n: {**study(observations=2, menus=n), **probit(data={"person": "id"})}),
    "chains": (64, lambda n: probit(method={"estimator": "mcmc", "chains": n})),
}


class Limits(Case):
    def capped(self, *words, status=0):
        return self.covlab(*words, status=status, preexec_fn=None if IS_SANITIZED else cap)

    def test_those_of_a_config(self):
        for what, (most, config) in CONFIGS.items():
            with self.subTest(what):
                self.capped("check", self.write(config(most)))
                said = self.capped("check", self.write(config(most + 1)), status=2).stderr
                self.assertIn("100 million" if what == "fits" else str(most), said.replace(",", ""))

    def test_those_of_a_formula_in_a_fit_and_on_threads(self):
        data = self.write("x,y\n1,1\n2,2\n3,4\n", "d.csv")
        for make, most, beyond in ((lambda n: "+".join(["a*x"] * n), 9998, 10001),
                                   (lambda n: "(" * n + "a*x" + ")" * n, 999, 1001)):
            slope = self.fit(self.write(formula(make(most))), data)["parameters"][0]["estimate"]
            self.assertAlmostEqual(slope * make(most).count("a"), 17 / 14, 4)
            self.capped("run", self.write({**formula(make(most)), "study": small(
                replications=2, observations=9, truth={"a": 0.01, "sd(y)": 1}, vary={})["study"]}),
                "--threads", 2, "--out", most)
            self.assertIn("more than", self.refused("fit", self.write(formula(make(beyond))), data))

    def test_those_of_a_file(self):
        def columns(count):
            return ",".join(names(count - 1)) + ",y\n" + "".join("1," * (count - 1) + f"{y}\n" for y in (1, 2, 4))

        def levels(count):
            return "g,y\n" + "".join(f"{name},{y}\n" for name in names(count) for y in (1, 2))

        for most, text, command, config in ((20000, columns, "fit", probit()),
                                            (1000, levels, "check", probit({**MEAN, "on": ["g"]})),
                                            (10 ** 9, lambda n: f"y\n0\n3\n1\n{n}\n", "check", count_of())):
            with self.subTest(most):
                self.capped(command, self.write(config), self.write(text(most), "d.csv"))
                self.capped(command, self.write(config), self.write(text(most + 1), "d.csv"), status=2)

    def test_a_stopping_rule_and_a_chain_of_lets_cost_little_more_than_their_length(self):
        self.capped("run", self.write(study(replications=30000, until={"measure": "bias", "mcse": 1e-9, "batch": 2})))
        lets = {"v0": "a*x", **{f"v{k}": f"v{k - 1} + a*x" for k in range(1, 9000)}}
        self.capped("fit", self.write({"model": {"family": "custom", "parameters": ["a"], "let": lets,
                                                 "log_likelihood": "-(y - v8999)^2"}}),
                    self.write("x,y\n1,1\n2,2\n3,4\n", "d.csv"))
