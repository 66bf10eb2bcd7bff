same <- function(ours, theirs, tolerance = 1e-4) expect_equal(ours, theirs, tolerance = tolerance, ignore_attr = TRUE)

cars <- transform(mtcars, gears = factor(gear), maker = rep(1:8, 4))

test_that("a formula gives the regression of lm", {
  needs_program()
  for (formula in c(log(mpg) ~ wt * gears + I(hp^2), mpg ~ (wt + hp + qsec)^2 - hp:qsec, mpg ~ 0 + wt + offset(qsec),
                    mpg ~ factor(cyl) + wt:gears, mpg ~ . - gear, mpg ~ I(wt > 3) + I(wt + qsec):hp)) {
    fit <- covlab_fit(formula, cars)
    theirs <- lm(formula, cars)
    same(c(logLik(fit), AIC(fit), BIC(fit)), c(logLik(theirs), AIC(theirs), BIC(theirs)))
    expect_equal(fitted(fit), fitted(theirs), tolerance = 1e-5)
    same(residuals(fit), residuals(theirs))
  }
  fit <- covlab_fit(mpg ~ wt + gears, cars, estimator = "ols")
  theirs <- lm(mpg ~ wt + gears, cars)
  expect_equal(names(coef(fit)), c("const", "wt", "gears=4", "gears=5", "sd(mpg)"))
  expect_equal(df.residual(fit), df.residual(theirs))
  for (interval in c("confidence", "prediction")) {
    expect_equal(predict(fit, cars[1:3, ], type = "response", interval = interval, level = 0.9),
                 predict(theirs, cars[1:3, ], interval = interval, level = 0.9), tolerance = 1e-6)
  }
  same(lmtest::coeftest(fit)[1:4, ], unclass(lmtest::coeftest(theirs)))
})

test_that("discrete outcomes have the types and predictions of glm, polr and multinom", {
  needs_program()
  fit <- covlab_fit(am ~ wt, cars, family = "logit")
  theirs <- glm(am ~ wt, binomial, cars, epsilon = 1e-12)
  for (type in c("link", "response")) {
    same(predict(fit, type = type, se.fit = TRUE), predict(theirs, type = type, se.fit = TRUE)[1:2], 1e-3)
  }
  same(residuals(fit), residuals(theirs, "response"))
  same(anova(update(fit, . ~ 1), fit)[2, 5], anova(theirs, test = "LRT")[2, 5])
  graded <- transform(cars, gears = ordered(gear, labels = c("c", "b", "a")))
  fit <- covlab_fit(gears ~ wt, graded, family = "logit")
  theirs <- MASS::polr(gears ~ wt, graded, control = list(reltol = 1e-14))
  same(predict(fit, type = "probs"), predict(theirs, type = "probs"))
  expect_equal(as.character(predict(fit, type = "class")), as.character(predict(theirs)))
  fit <- covlab_fit(gears ~ wt, cars, family = "logit")
  same(fitted(fit), fitted(nnet::multinom(gears ~ wt, cars, trace = FALSE, reltol = 1e-14)), 1e-3)
  fit <- covlab_fit(breaks ~ wool, warpbreaks, type = "count")
  same(fitted(fit), fitted(MASS::glm.nb(breaks ~ wool, warpbreaks)))
})

test_that("a choice has clogit's estimates, and a list of formulas is a system", {
  needs_program()
  set.seed(1)
  long <- data.frame(id = rep(1:60, each = 15), trip = rep(1:300, each = 3), alt = c("bus", "car", "rail"),
                     price = rnorm(900), time = rnorm(900), income = rep(rnorm(300), each = 3))
  utility <- with(long, (rnorm(60)[id] - 1) * price - log(rexp(900)))
  long$choice <- utility == ave(utility, long$trip, FUN = max)
  fit <- covlab_fit(choice ~ price | income | time, long, situation = "trip", alternative = "alt", person = "id")
  strata <- survival::strata
  theirs <- survival::coxph(survival::Surv(rep(1, 900), choice) ~ price + alt + time:alt + I(income * (alt == "car")) +
                              I(income * (alt == "rail")) + strata(trip), long)
  same(sort(coef(fit)), sort(coef(theirs)))
  mixed <- update(fit, . ~ . | 0 | 0, random = c(price = "n"))
  expect_equal(names(coef(mixed)), c("price", "cov(price,price)", "sd(price)"))
  expect_equal(BIC(mixed), glance(mixed)$BIC)
  expect_equal(BIC(mixed), -2 * c(logLik(mixed)) + 2 * log(60))
  expect_named(covlab_people(mixed), c("id", "price"))
  expect_match(covlab_table(plain = fit, mixed = mixed), "plain +mixed.*\nsd\\(price\\)")
  expect_equal(colSums(simulate(mixed, 2, seed = 1)), c(sim_1 = 300, sim_2 = 300))
  same(covlab_derive(fit, ratio = ~ price / `alt=car`)$estimate, coef(fit)[["price"]] / coef(fit)[["alt=car"]])
  expect_equal(nrow(covlab_effects(fit, "price", elasticity = TRUE)), 9)
  expect_equal(covlab_scenario(fit, drop = "alt == 'bus'")$estimate[2], 0)
  same(covlab_loglik(fit, long)$log_likelihood, c(logLik(fit)))
  both <- covlab_fit(list(vs ~ wt, mpg ~ hp), cars, correlated = "none")
  same(c(logLik(both)), c(logLik(glm(vs ~ wt, binomial("probit"), cars)) + logLik(lm(mpg ~ hp, cars))))
  file <- tempfile(fileext = ".json")
  capture.output(print(both$config), file = file)
  expect_equal(coef(covlab_fit(file, cars)), coef(both))
})

test_that("lmtest agrees with covlab under clustering", {
  needs_program()
  set.seed(2)
  data <- data.frame(id = rep(1:40, each = 20), x = rep(rnorm(40), each = 20))
  data$y <- rnorm(40)[data$id] + rnorm(800) / 3
  wide <- covlab_fit(y ~ x, data, cluster = "id")
  narrow <- update(wide, . ~ 1)
  p <- tidy(wide)$p.value[2]
  for (test in list(lmtest::lrtest(narrow, wide), lmtest::lrtest(wide), lmtest::lrtest(wide, "x"))) {
    same(test[2, 5], p, 0.05)
  }
  expect_lt(pchisq(2 * c(logLik(wide) - logLik(narrow)), 1, lower.tail = FALSE), p / 10)
  expect_equal(lmtest::coeftest(wide)["x", 4], p)
  same(lmtest::coeftest(wide, vcov(wide))["x", 4], p)
})

test_that("a fit is a study's truth, and a data frame its covariates", {
  needs_program()
  fit <- covlab_fit(mpg ~ wt, cars)
  weights <- data.frame(wt = 1:4000 / 1000)
  drawn <- covlab_simulate(list(study = list(truth = fit, covariates = weights, replications = 1)))
  same(coef(lm(mpg ~ wt, drawn)), coef(fit)[1:2], 0.01)
  same(rowMeans(simulate(fit, 12, seed = 1)), fitted(fit), 0.06)
  found <- covlab_solve(covlab_fit(mpg ~ qsec, cars), tempfile(), parameter = "qsec", target = 0.8, range = c(10, 100),
                        points = 6, replications = 200)
  same(found$solution, 40, 0.3)
})

test_that("frames are read as R shows them, and the generator is left alone", {
  needs_program()
  spss <- structure(replace(cars$wt, 1:2, c(99, -5)), na_values = 99, na_range = c(-9, -1),
                    class = c("unloaded_spss", "numeric"))
  data <- list2DF(list(mpg = cars$mpg, wt = spss, g = addNA(factor(replace(cars$am, 3:12, NA)))))
  set.seed(1)
  before <- .Random.seed
  fit <- covlab_fit(mpg ~ wt + g, data)
  expect_identical(.Random.seed, before)
  same(coef(fit)[1:4], coef(lm(mpg ~ cars$wt + g, data, subset = -(1:2))))
})

test_that("no argument is ignored, and an error names the key", {
  needs_program()
  fit <- covlab_fit(mpg ~ wt, cars)
  expect_warning(predict(fit, typ0 = "link"), "typ0")
  expect_error(residuals(fit, "deviance"), "only \"response\"")
  expect_error(covlab_fit(mpg ~ wt, cars, famly = "logit"), "^famly: unknown key")
  expect_error(covlab_fit(fit$config, cars, family = "logit"), "go with a formula")
  expect_error(covlab_fit(model(name = "mpg", type = "contnuous"), cars), "^model\\$outcomes\\[\\[1\\]\\]\\$type: ")
})
