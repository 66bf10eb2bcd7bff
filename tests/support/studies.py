"""Small studies written in a line or two, and what a run of one says."""
from support.harness import Case, rows

X = {"name": "x", "distribution": "normal"}
DUMMY = {"name": "d", "distribution": "bernoulli", "p": 0.5}
PANEL = {"data": {"person": "person"}}


def probit(parameters, *outcomes, **more):
    """Each outcome is its name, its type and its mean."""
    listed = [dict(zip(("name", "type", "mean"), one)) if isinstance(one, tuple) else one for one in outcomes]
    return {"family": "probit", "parameters": parameters.split(), "outcomes": listed} | more


def study(model, truth, methods=({"name": "m"},), tests=(), **keys):
    usual = {"replications": 20, "observations": 300, "covariates": [X], "truth": truth}
    return {"model": model, "methods": list(methods), "study": usual | keys} | ({"tests": tests} if tests else {})


class Studies(Case):
    def run_study(self, config, *words, out="out"):
        """The summary by method and parameter, of the last design. The warnings are left in `said`."""
        done = self.covlab("run", self.write(config), "--out", out, *words)
        self.said, self.printed = done.stderr, done.stdout
        return {(row["method"], row["parameter"]): {
            key: float(value) if value else None for key, value in row.items() if key not in ("method", "parameter")}
            for row in rows(self.here / out / "summary.csv")}

    def output(self, name, out="out"):
        return rows(self.here / out / name)

    def sample(self, config):
        """Writes the study's first data set to data.csv, and returns its numbers by column."""
        self.covlab("simulate", self.write(config, "dgp.json"), "--out", "data.csv")
        found = rows(self.here / "data.csv")
        return {name: [float(row[name] or "nan") for row in found] for name in found[0] if name != "option"}

    def write_data(self, columns, name="data.csv"):
        lines = [columns, *zip(*columns.values())]
        self.write("".join(",".join(map(str, line)) + "\n" for line in lines), name)

    def fitted(self, model, data="data.csv", tests=(), **method):
        """The fit, with its parameters by name."""
        config = {"model": model, "methods": [{"name": "m"} | method]} | ({"tests": tests} if tests else {})
        fit = self.fit(self.write(config, "model.json"), data)
        return fit | {"parameters": {one["name"]: one for one in fit["parameters"]}}
