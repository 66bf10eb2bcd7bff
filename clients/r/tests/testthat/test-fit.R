test_that("a fit is that of glm", {
  needs_program()
  data <- people()
  data$buys <- factor(data$y > 0.5, labels = c("stays", "leaves"))
  fit <- covlab_fit(model(name = "buys", type = "binary", on = c("size", "flag", "x")), data)
  theirs <- glm(buys ~ size + flag + x, binomial("probit"), data, epsilon = 1e-12)
  same <- function(ours, expected) expect_equal(ours, expected, tolerance = 1e-4, ignore_attr = TRUE)
  expect_equal(names(coef(fit))[2:3], paste0("buys:size=", levels(data$size)[3:4]))
  same(coef(fit), coef(theirs))
  same(c(logLik(fit), AIC(fit), BIC(fit), nobs(fit)), c(logLik(theirs), AIC(theirs), BIC(theirs), 299))
  same(unlist(glance(fit)[c("AIC", "df")]), c(AIC(theirs), 5))
  deviance <- function(b) -sum(pnorm((2 * theirs$y - 1) * model.matrix(theirs) %*% b, log.p = TRUE))
  same(vcov(fit), solve(optimHess(coef(theirs), deviance)))
  expect_equal(confint(fit, level = 0.9), confint.default(fit, level = 0.9))
  expect_equal(confint(fit, "buys:x"), confint.default(fit, "buys:x"))
  same(tidy(fit, conf.int = TRUE)$conf.low, confint(fit)[, 1])
  same(coef(summary(fit))[, 2], sqrt(diag(vcov(fit))))
  expect_output(print(fit), "converged")
  expect_output(print(summary(fit)), "Log-likelihood")
  predicted <- predict(unserialize(serialize(fit, NULL)), data[10:1, c("x", "size", "flag")])
  same(predicted[[ncol(predicted)]], predict(theirs, data[10:1, ], type = "response"))
})

test_that("an ordered factor gives its order, and labelled codes their labels", {
  needs_program()
  data <- people()
  config <- model(name = "grade", type = "ordinal", on = "x")
  data$grade <- cut(data$y, c(-Inf, 0, 1, Inf), c("low", "mid", "high"), ordered_result = TRUE)
  expected <- coef(covlab_fit(config, transform(data, grade = as.integer(grade))))
  expect_equal(coef(covlab_fit(config, data)), expected)
  data$grade <- structure(4 - as.integer(data$grade), labels = c(high = 1, mid = 2, low = 3))
  config$model$outcomes[[1]]$levels <- c("low", "mid", "high")
  expect_warning(fit <- covlab_fit(config, data), "matched by its labels")
  expect_equal(coef(fit), expected)
})

test_that("a binary outcome that is a factor is 0 and 1 in another equation", {
  needs_program()
  outcomes <- list(list(name = "am", type = "binary", mean = "a + b*wt"),
                   list(name = "mpg", type = "continuous", mean = "c + d*am"))
  config <- list(model = list(family = "probit", parameters = letters[1:4], outcomes = outcomes, correlated = "none"))
  config$model$effects <- list(list(name = "gears", of = "am", by = "wt"), list(name = "miles", of = "mpg", by = "wt"))
  expected <- covlab_fit(config, mtcars)
  for (coded in list(factor(mtcars$am, labels = c("manual", "auto")), factor(mtcars$am, 1:0, c("yes", "no")),
                     factor(mtcars$am), factor(mtcars$am + 1, 2:1))) {
    fit <- suppressWarnings(covlab_fit(config, transform(mtcars, am = coded)))
    expect_equal(coef(fit), coef(expected))
    expect_equal(predict(fit), predict(expected), ignore_attr = TRUE)
    for (other in list(factor(coded, rev(levels(coded))), as.character(coded))) {
      expect_equal(predict(fit, transform(mtcars, am = other)), predict(fit))
    }
  }
  config$model$effects[[1]]$of <- "am == 1"
  expect_equal(coef(covlab_fit(config, transform(mtcars, am = factor(am, labels = c("m", "a"))))), coef(expected))
  expect_error(covlab_fit(config, transform(mtcars, wt = factor(wt))), "'wt' is a factor")
})

test_that("long ids stay apart", {
  needs_program()
  skip_if_not_installed("bit64")
  config <- model(name = "y", type = "continuous", on = "x")
  config$model$data <- list(person = "id")
  config$methods <- list(ols = list(estimator = "ols", se = "cluster"))
  data <- people()
  data$id <- rep(1:100, each = 3)
  expected <- vcov(covlab_fit(config, data))
  for (id in list(bit64::as.integer64("1152921504606846976") + data$id, paste0("1.", data$id))) {
    data$id <- id
    expect_equal(vcov(covlab_fit(config, data)), expected)
  }
})

test_that("errors and warnings have covlab's text", {
  needs_program()
  data <- people()
  expect_error(covlab_fit(model(name = "y", type = "continuous", on = "sizes"), data), "Did you mean 'size'",
               class = "covlab_input_error")
  data$b <- data$y > 0
  expect_warning(covlab_fit(model(name = "b", type = "binary", on = "y"), data), "perfect prediction",
                 class = "covlab_warning")
  expect_error(covlab_fit(model(name = "y", type = "continuous", mean = ~x), data), "a formula is text")
})

test_that("a missing program says how to install it", {
  before <- Sys.getenv("COVLAB_PROGRAM")
  on.exit(Sys.setenv(COVLAB_PROGRAM = before))
  Sys.setenv(COVLAB_PROGRAM = "/no/covlab")
  expect_error(covlab_fit(list(), people()), "scripts/study", class = "covlab_error")
})
