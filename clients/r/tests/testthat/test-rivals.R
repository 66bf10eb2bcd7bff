clustered <- function() {
  set.seed(1)
  data <- data.frame(id = rep(1:12, each = 5), t = 1:5, x = rnorm(60), w = runif(60, 1, 2))
  data$y <- data$x + rnorm(12)[data$id] + rnorm(60)
  transform(data, b = as.integer(y > 0), k = cut(y, c(-Inf, -0.5, 0.8, Inf), 1:3), time = exp(y))
}

# The estimates, errors and p-values that covlab would derive, beside a table of the model's own.
expect_table <- function(model, table, p = table[, ncol(table)]) {
  reply <- covlab_reply(model)
  se <- reply[["se"]] %||% sqrt(diag(reply$covariance))
  same <- function(ours, theirs) expect_equal(ours, theirs, ignore_attr = TRUE, tolerance = 1e-6)
  same(cbind(reply$estimate, se), as.matrix(table[, 1:2, drop = FALSE]))
  if (!is.null(p)) same(2 * pt(-abs(reply$estimate / se), reply[["df"]] %||% Inf), p)
  expect_null(reply$status)
  invisible(reply)
}

expect_stopped <- function(model) expect_equal(covlab_reply(suppressWarnings(model))$status, "not_converged")

test_that("models with t tests have their own degrees of freedom", {
  data <- clustered()
  data$level <- data$id %% 3
  for (fit in list(nls(y ~ a + c * x, data, list(a = 1, c = 2)), glm(time ~ x, Gamma("log"), data),
                   survey::svyglm(b ~ x, survey::svydesign(~id, weights = ~w, data = data), family = quasibinomial),
                   plm::plm(y ~ x, data, index = c("id", "t")),
                   plm::plm(y ~ x, data, index = c("id", "t"), model = "random"),
                   plm::plm(y ~ x | w + I(x^3), data, index = c("id", "t")))) {
    expect_null(expect_table(fit, coef(summary(fit)))$notes)
  }
  for (fit in list(nlme::lme(y ~ x + level, data, ~ 1 | id), nlme::gls(y ~ x, data))) {
    expect_table(fit, summary(fit)$tTable)
  }
  fit <- lm(y ~ x, data)
  for (table in list(broom::tidy(fit), coef(summary(fit)), lmtest::coeftest(fit))) {
    expect_equal(unique(expect_table(table, coef(summary(fit)))$df), 58)
  }
  logit <- glm(b ~ x, binomial, data)
  for (table in list(broom::tidy(logit), lmtest::coeftest(logit))) expect_null(covlab_reply(table)$df)
  expect_table(lm(cbind(y, w) ~ x, data), do.call(rbind, coef(summary(lm(cbind(y, w) ~ x, data)))))
})

test_that("models with z tests are read whole", {
  data <- clustered()
  height <- function(m = 0, s = 1) sum(dnorm(data$y, m, exp(s), log = TRUE))
  for (fit in list(geepack::geeglm(y ~ x, data = data, id = id), lme4::glmer(b ~ x + (1 | id), data, binomial),
                   ordinal::clm(k ~ x, data = data), MASS::glm.nb(round(time) ~ x, data),
                   maxLik::maxLik(function(p) height(p[1], p[2]), start = c(m = 0, s = 1)))) {
    expect_null(expect_table(fit, coef(summary(fit)))$notes)
  }
  fit <- glmmTMB::glmmTMB(y ~ x + (1 | id), data)
  expect_table(fit, coef(summary(fit))$cond)
  fit <- stats4::mle(function(m = 0, s = 1) -height(m, s))
  expect_table(fit, stats4::summary(fit)@coef, NULL)
  fit <- lavaan::sem("y ~ x", data)
  expect_table(fit, as.matrix(lavaan::parameterEstimates(fit)[1:2, c("est", "se", "pvalue")]))
  fit <- survival::coxph(survival::Surv(time) ~ x + w, data)
  expect_table(fit, coef(summary(fit))[, c(1, 3, 5)])
  expect_table(MASS::polr(k ~ x, data), coef(summary(MASS::polr(k ~ x, data, Hess = TRUE))), NULL)
  fit <- nnet::multinom(k ~ x, data, trace = FALSE)
  reply <- expect_table(fit, cbind(c(t(coef(fit))), c(t(summary(fit)$standard.errors))), NULL)
  expect_equal(reply$estimate[["3:x"]], coef(fit)["3", "x"])
})

test_that("a fit that stopped early has not converged", {
  data <- clustered()
  expect_stopped(lme4::glmer(b ~ x + (1 | id), data, binomial, lme4::glmerControl(optCtrl = list(maxfun = 5))))
  expect_stopped(MASS::polr(k ~ x, data, control = list(maxit = 1)))
  expect_stopped(nls(time ~ exp(c * x), data, list(c = 3), nls.control(1, warnOnly = TRUE)))
  expect_stopped(ordinal::clm(k ~ x, data = data, control = list(maxIter = 1)))
  expect_stopped(nnet::multinom(k ~ x, data, maxit = 1, trace = FALSE))
  expect_stopped(survival::coxph(survival::Surv(time) ~ x, data, iter.max = 2))
  expect_stopped(survival::coxph(survival::Surv(time) ~ x, data, control = survival::coxph.control(iter.max = 2)))
  expect_stopped(maxLik::maxLik(function(p) -(p - 3)^4, start = c(m = 0), iterlim = 1))
  expect_stopped(list(estimate = c(a = 1), converged = 0))
})

test_that("an unknown class gets the tests of its own summary, and the run says once what was assumed", {
  needs_program()
  rival <- function(data) survival::survreg(survival::Surv(exp(y)) ~ 1, data)
  expect_null(covlab_reply(rival(clustered()))$df)
  fit <- structure(lm(y ~ x, clustered()), class = c("mine", "lm"))
  expect_match(covlab_reply(fit)$notes$assumed, "class mine. It takes t intervals")
  study <- list(study = list(replications = 3, observations = 20, truth = c("(Intercept)" = 0)))
  said <- capture_warnings(covlab_run(study, tempfile(), list(rival = rival), function(n) data.frame(y = rnorm(n))))
  expect_equal(sum(grepl("does not know the class survreg", said)), 1)
})

test_that("names inside formulas and strings go along, and into the checksum", {
  needs_program()
  folder <- tempfile()
  session <- function(knot, redo = "NULL") {
    dir.create(folder, showWarnings = FALSE)
    writeLines(sprintf("
      library(splines)
      kn <- c(%s, 0.5); x <- runif(3); text <- 'y ~ twice(x)'
      twice <- function(column) 2 * column
      methods <- list(named = function(data) c(b = kn[1]), spline = function(data) lm(y ~ ns(x, knots = kn), data),
                      pasted = function(data) lm(paste('y ~', 'ns(x, knots = kn)'), data),
                      stated = function(data) lm(text, data), hidden = function(data) c(b = 1 * exists('kn')),
                      given = list(estimator = function(data, f) lm(f, data), options = list(f = text)))
      study <- list(replications = 2, observations = 30, truth = c(b = 0))
      covlab::covlab_run(list(study = study), 'out', methods, function(n) data.frame(x = rnorm(n), y = rnorm(n)),
                         redo = %s, threads = 1)", knot, redo), file.path(folder, "script.R"))
    processx::run(file.path(R.home("bin"), "Rscript"), "script.R", wd = folder, error_on_status = FALSE)
  }
  expect_equal(c(session(0)$status, session(0)$status), c(0, 0))
  run <- covlab_read_run(file.path(folder, "out"))
  expect_equal(unique(run$fits$status), "converged")
  expect_equal(run$estimates$estimate[run$estimates$method == "hidden"], c(0, 0))
  expect_match(session(-0.5, "c('named', 'pasted')")$stderr, "spline")
})
