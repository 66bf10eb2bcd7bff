"""Difference and system GMM against plm::pgmm, on the data of Arellano and Bond (1991)."""
import json

from support.harness import Case

SCRIPT = """
suppressMessages(library(plm))
data(EmplUK)
write.csv(with(EmplUK, data.frame(firm, year, n = log(emp), w = log(wage), k = log(capital)))[nrow(EmplUK):1, ],
          "data.csv", row.names = FALSE)
forms <- list(d = log(emp) ~ lag(log(emp), 1:2) + lag(log(wage), 0:1) | lag(log(emp), 2:99),
              ld = log(emp) ~ lag(log(emp)) + lag(log(wage), 0:1) | lag(log(emp), 2:99) + lag(log(wage), 2:99))
fits <- list()
for (form in names(forms)) for (steps in c("onestep", "twosteps")) for (collapse in c(FALSE, if (form == "d") TRUE)) {
  fit <- summary(pgmm(forms[[form]], EmplUK, model = steps, transformation = form, collapse = collapse), robust = TRUE)
  fits[[length(fits) + 1]] <- list(form = form, steps = steps, collapse = collapse, table = fit$coefficients[, 1:2],
    tests = list(J = fit$sargan$statistic, "AR(1)" = c(fit$m1$statistic), "AR(2)" = c(fit$m2$statistic)))
}
cat(jsonlite::toJSON(fits, auto_unbox = TRUE, digits = NA))
"""


def model(form, collapse):
    years = list(range(1979 if form == "d" else 1978, 1985))
    dummies = [f"year == {year}" for year in years]
    effects = "".join(f" - d{year}*(year == {year})" for year in years)
    if form == "d":
        names, residual = ["g1", "g2", "b0", "b1"], "n - g1*lag(n) - g2*lag(n, 2) - b0*w - b1*lag(w)"
        moments = [{"residual": "u", "differenced": True, "instruments": [
            {"lags": "n", "from": 2, "collapse": collapse}, "w - lag(w)", "lag(w - lag(w))", *dummies]}]
    else:
        names, residual = ["g1", "b0", "b1", "c"], "n - c - g1*lag(n) - b0*w - b1*lag(w)"
        moments = [{"residual": "u", "differenced": True, "instruments": [{"lags": v, "from": 2} for v in "nw"]},
                   {"residual": "u", "instruments": [
                       *({"lags": f"{v} - lag({v})", "from": 1, "to": 1} for v in "nw"), 1, *dummies]}]
    return {"family": "custom", "parameters": names + [f"d{year}" for year in years], "let": {"u": residual + effects},
            "data": {"person": "firm", "period": "year"}, "moments": moments}


class Pgmm(Case):
    def test_estimates_errors_and_tests(self):
        known_fits = json.loads(self.call("Rscript", self.write(SCRIPT, "peer.R")).stdout)
        self.assertEqual(len(known_fits), 6)
        for known in known_fits:
            two_steps = known["steps"] == "twosteps"
            method = {"se": "windmeijer"} if two_steps else {"weighting": "one_step"}
            config = {"model": model(known["form"], known["collapse"]), "methods": [{"name": "m", **method}]}
            fit = self.fit(self.write(config), "data.csv")
            for ours, (estimate, se) in zip(fit["parameters"], known["table"][:4 if known["form"] == "d" else 3]):
                self.assertAlmostEqual(ours["estimate"], estimate, 6, known)
                self.assertAlmostEqual(ours["se"], se, 6, known)
            for name in ["J"] * two_steps + ["AR(1)", "AR(2)"] * (known["form"] == "d"):
                self.assertAlmostEqual(fit["tests"][name]["statistic"], known["tests"][name], 5, known)
