test_that("a study with functions", {
  needs_program()
  draw <- function(n, covariates, b, spread) {
    data.frame(y = b * covariates$x + rnorm(n, sd = spread), g = factor(c("z", "a"), c("z", "a")))
  }
  noisy <- function(data, level, draws) {
    print("some text")
    closeAllConnections()
    warning("take care")
    stopifnot(levels(data$g) == c("z", "a"), level == 0.9)
    on.exit(RNGkind("Wichmann-Hill"))
    list(estimate = c(b = mean(rnorm(draws))), se = NA, tests = list(t = c(p = 0.01)))
  }
  config <- model(name = "y", type = "continuous", mean = "a + b*x")
  config$model$parameters <- c("a", "b")
  config$study <- list(replications = 6, level = 0.9, truth = c(b = 2), vary = list(observations = c(20, 40)),
                       covariates = list(list(file = data.frame(x = 1:40 / 7))))
  methods <- list("NA" = list(estimator = "ols"), "=noisy" = list(estimator = noisy, options = list(draws = 3)),
                  theirs = list(estimator = function(d) lm(y ~ x, d), rename = c("(Intercept)" = "a", x = "b")),
                  broken = function(d) stop("no luck"))
  dgp <- list(draw = draw, options = list(spread = 0.5))
  said <- capture_warnings(runs <- lapply(1:2, function(k) covlab_run(config, tempfile(), methods, dgp, threads = k)))
  expect_match(said[1], "broken: 12 fits left out.*no luck")
  run <- runs[[1]]
  expect_identical(run$estimates, runs[[2]]$estimates)
  slopes <- run$estimates[run$estimates$parameter == "b", ]
  slopes <- split(slopes, slopes$method)
  columns <- c("estimate", "se", "lower", "upper")
  expect_equal(slopes$theirs[columns], slopes$`NA`[columns], ignore_attr = TRUE)
  expect_equal(slopes$`=noisy`$observations, rep(c(20, 40), each = 6))
  expect_length(unique(slopes$`=noisy`$estimate), 12)
  expect_equal(unique(run$fits$message[run$fits$method == "=noisy"]), "take care")
  expect_equal(unique(run$tests$rejection), 1)
  expect_match(covlab_read_run(run$folder)$latex$overview, "\\toprule", fixed = TRUE)
  data <- covlab_simulate(config, dgp = dgp, design = 2, replication = 6)
  expect_equal(coef(lm(y ~ x, data))[["x"]], slopes$theirs$estimate[12])
  opened <- NULL
  before <- options(browser = function(page) opened <<- page)
  covlab_report(run)
  options(before)
  expect_true(file.exists(opened))
})

test_that("what an estimator may return", {
  column <- function(x, name) unclass(covlab:::as_message(covlab_reply(x))$parameters[[name]])
  logit <- glm(am ~ wt, binomial, mtcars)
  expect_equal(covlab_reply(logit)$covariance, vcov(logit))
  expect_equal(column(coef(summary(logit)), "se"), unname(sqrt(diag(vcov(logit)))))
  expect_null(column(logit, "df"))
  expect_equal(column(glm(mpg ~ wt, gaussian, mtcars), "df"), 30)
  expect_equal(covlab_reply(suppressWarnings(update(logit, maxit = 1)))$status, "not_converged")
  expect_equal(covlab_reply(list(estimate = c(a = 1), converged = FALSE))$status, "not_converged")
  expect_equal(column(nls(mpg ~ a / wt, mtcars, list(a = 1)), "name"), "a")
  expect_equal(column(nlme::lme(mpg ~ wt, mtcars, ~ 1 | cyl), "name"), c("(Intercept)", "wt"))
  expect_equal(covlab_reply(t.test(mtcars$mpg))$tests$test$p, t.test(mtcars$mpg)$p.value)
  table <- cbind(lower = 0, estimate = c(a = 1, b = 2))
  for (x in list(c(a = 1, b = 2), list(a = 1, b = 2), data.frame(term = c("a", "b"), estimate = 1:2), table)) {
    expect_equal(stats::setNames(unlist(column(x, "estimate")), column(x, "name")), c(a = 1, b = 2))
  }
  expect_null(column(table, "se"))
  expect_equal(column(list(estimate = c(a = 1, b = 2), std.error = c(b = 3)), "se"), c(NA, 3))
  for (x in list(0.5, "text", NULL, confint.default(logit))) expect_error(column(x, "se"), "return")
  expect_error(covlab_reply(list(estimate = c(a = 1), stderr = 1)), "'stderr'")
})

test_that("a function sees what the model sees, and what the calling process would show it", {
  needs_program()
  config <- model(name = "y", type = "continuous", on = "g")
  config$study <- list(replications = 2, observations = 60,
                       covariates = list(list(name = "g", distribution = "groups", levels = c("low", "mid", "high"))),
                       truth = c("y:const" = 0, "y:g=low" = 1, "y:g=mid" = 2, "sd(y)" = 1))
  changed <- function(data, robust) {
    reply <- covlab_reply(lm(y ~ g, data))
    reply[[if (isTRUE(robust)) "covariance" else "se"]] <- if (robust) diag(4, 3) else 2
    reply
  }
  methods <- list(ml = list(), both = list(estimator = changed, options = list(robust = FALSE)),
                  lm = list(estimator = changed, options = list(robust = TRUE), rename = c(gmid = "y:g=mid")))
  expect_warning(run <- covlab_run(config, tempfile(), methods), "both: 2 fits.*change both, or remove one")
  mid <- run$estimates[run$estimates$parameter == "y:g=mid", ]
  expect_equal(mid$estimate[mid$method == "lm"], mid$estimate[mid$method == "ml"])
  expect_equal(mid$se[mid$method == "lm"], c(2, 2))
  before <- options(contrasts = c("contr.sum", "contr.poly"))
  on.exit(options(before))
  run <- suppressWarnings(covlab_run(config, tempfile(), list(lm = function(data) lm(y ~ g, data))))
  expect_equal(run$estimates$estimate[1:3], unname(coef(lm(y ~ g, covlab_simulate(config)))))
  expect_silent(covlab_simulate(config["study"], function(n) data.frame(y = rnorm(n))))
})

script <- "
setwd(commandArgs(TRUE))
%s
library(tools)
weights <- data.frame(w = c(%d, 2))
power <- 1
scaled <- function(y, k = 1) if (k == 0) y * weights$w[1] else scaled(y, k - 1)
make <- function(name) function(data) {
  cat('x\n', file = 'calls', append = TRUE)
  while (file.exists('slow') && file.size('calls') > 10) Sys.sleep(0.01)
  run <- coef(lm(I(y^power) ~ 1, data))
  setNames(scaled(run), toTitleCase(name))
}
invisible(covlab::covlab_run(list(study = list(replications = 10, observations = 5, truth = list(Mean = 0))), 'out',
  list(mean = make('mean')), function(n) data.frame(y = rnorm(n)), progress = TRUE, threads = 1%s))
"

session <- function(folder, weight = 1, before = "", options = "") {
  dir.create(folder, showWarnings = FALSE)
  writeLines(sprintf(script, before, weight, options), file.path(folder, "script.R"))
  processx::process$new(file.path(R.home("bin"), "Rscript"), c(file.path(folder, "script.R"), folder), stderr = "|")
}

test_that("after Ctrl-C the next session goes on, and a changed function must be redone", {
  needs_program()
  folder <- tempfile()
  first <- session(folder, before = "file.create('slow')")
  while (first$is_alive() && !isTRUE(file.size(file.path(folder, "calls")) > 10)) Sys.sleep(0.02)
  first$interrupt()
  first$wait()
  unlink(file.path(folder, "slow"))
  said <- session(folder, before = "run <- y <- 1:3; options(keep.source = TRUE)")$read_all_error()
  expect_match(said, "Going on from 5 fits.*#] 5 of 5 fits")
  before <- covlab_read_run(file.path(folder, "out"))$estimates
  expect_equal(unique(before$parameter), "Mean")
  expect_match(session(folder, 3)$read_all_error(), "--redo")
  session(folder, 3, options = ", redo = 'mean'")$read_all_error()
  expect_equal(covlab_read_run(file.path(folder, "out"))$estimates$estimate, 3 * before$estimate)
})
