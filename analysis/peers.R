# Times the R peers of covlab's benchmarks, and prints the seconds and what was computed as JSON.
# usage: Rscript peers.R NAME DATA.csv ESTIMATES.json
arguments <- commandArgs(trailingOnly = TRUE)
estimates <- jsonlite::fromJSON(arguments[3])
cpu_seconds <- function(work) sum(system.time(work)[1:2])
reading <- cpu_seconds(data <- read.csv(arguments[2]))

# The yardstick: one value of Table 1's log-likelihood, by mvtnorm row by row.
yardstick <- function() {
  errors <- c("mode.2", "mode.3", "mode.4", "group", "y")
  correlation <- diag(5)
  for (j in 2:5) for (i in 1:(j - 1)) {
    correlation[i, j] <- correlation[j, i] <- estimates[[sprintf("corr(%s,%s)", errors[i], errors[j])]]
  }
  scale <- c(1, unlist(estimates[sprintf("sd(%s)", errors[-1])]))
  sigma <- rbind(0, cbind(0, correlation * outer(scale, scale)))
  means <- with(c(data, estimates), cbind(0, b2c + b5 * x2, b3c + b6 * x3, b4c + b7 * x4,
                                          gamma1 + gamma2 * d1, delta1 + delta2 * d2))
  cuts <- c(-Inf, 0.25, 0.5, 0.75, 1, Inf)
  log_likelihood <- function() {
    total <- sum(dnorm(data$y, means[, 6], scale[5], log = TRUE))
    for (chosen in 1:4) {
      difference <- diag(6)[-chosen, ]
      difference[1:3, chosen] <- -1
      omega <- difference %*% sigma %*% t(difference)
      slope <- omega[1:4, 5] / omega[5, 5]
      given_y <- omega[1:4, 1:4] - outer(slope, omega[1:4, 5])
      sd <- sqrt(diag(given_y))
      r <- cov2cor(given_y)
      for (row in which(data$mode == chosen)) {
        centre <- (difference %*% means[row, ])[1:4] + slope * (data$y[row] - means[row, 6])
        limits <- cuts[data$group[row] + 0:1]
        total <- total + log(suppressWarnings(mvtnorm::pmvnorm(
          lower = (c(-Inf, -Inf, -Inf, limits[1]) - centre) / sd,
          upper = (c(0, 0, 0, limits[2]) - centre) / sd,
          corr = r, algorithm = mvtnorm::Miwa(steps = 128))[1]))
      }
    }
    total
  }
  value <- log_likelihood()
  list(seconds = median(replicate(3, cpu_seconds(log_likelihood()))), value = value)
}

# One factor with four ordinal items and two causes, by pairwise likelihood, with standard errors.
lavaan_pml <- function() {
  loadNamespace("lavaan")
  seconds <- cpu_seconds(fit <- lavaan::sem(
    "N =~ N1 + N2 + N3 + N4\n N ~ female + age10", data, ordered = paste0("N", 1:4),
    estimator = "PML", parameterization = "theta", std.lv = TRUE, test = "none"))
  list(seconds = seconds, value = unname(lavaan::coef(fit)["N=~N1"]))
}

# The copula's log-likelihood on the travel data, by integrate() over pmvnorm(). Given the chosen
# alternative's error, the others' normal scores are trivariate normal.
copula_integral <- function() {
  rho <- estimates$rho
  constants <- c(air = estimates$air, train = estimates$train, bus = estimates$bus, car = 0)
  utility <- constants[data$mode] +
    with(c(data, estimates), waiting * wait + cost * vcost + time * travel + general * gcost)
  given <- (1 - rho) * (diag(3) + rho)
  score <- function(error) pmax(-37, pmin(37, qnorm(-exp(-error), log.p = TRUE)))
  probability <- function(rows) {
    chosen <- data$choice[rows] == "yes"
    gaps <- utility[rows][chosen] - utility[rows][!chosen]
    integrand <- Vectorize(function(error) {
      exp(-error - exp(-error)) * mvtnorm::pmvnorm(upper = score(error + gaps) - rho * score(error), sigma = given)[1]
    })
    integrate(integrand, -Inf, Inf, stop.on.error = FALSE)$value
  }
  seconds <- cpu_seconds(value <- sum(log(sapply(split(seq_len(nrow(data)), data$individual), probability))))
  list(seconds = seconds, value = value)
}

# The camera model under bayesm's default prior, which the config repeats.
# The draws of the means go back, to be judged as covlab's are.
bayesm_gibbs <- function() {
  people <- lapply(split(data, data$id), function(rows) list(y = rows$alt[rows$chosen == 1], X = as.matrix(rows[, 5:14])))
  sink(nullfile())
  seconds <- cpu_seconds(fit <- bayesm::rhierMnlRwMixture(
    list(lgtdata = people, p = 5), list(ncomp = 1), list(R = estimates$iterations, keep = estimates$thin, nprint = 0)))
  sink()
  kept <- tail(fit$nmix$compdraw, (estimates$iterations - estimates$burn_in) / estimates$thin)
  list(seconds = seconds, draws = sapply(kept, function(draw) draw[[1]]$mu))
}

# The verbal aggression panel, with 25 adaptive nodes.
glmer_panel <- function() {
  loadNamespace("lme4")
  seconds <- cpu_seconds(fit <- lme4::glmer(yes ~ anger + male + scold + shout + self + (1 | id), data,
                                            binomial("probit"), nAGQ = 25))
  list(seconds = seconds, value = as.numeric(logLik(fit)))
}

# Revelt and Train's choices of an electricity supplier, with six independent normal coefficients.
mlogit_panel <- function() {
  names <- c("pf", "cl", "loc", "wk", "tod", "seas")
  data$choice <- data$choice == 1
  long <- dfidx::dfidx(data, idx = list(c("obsID", "id"), "alt"))
  library(mlogit)
  seconds <- cpu_seconds(fit <- mlogit(choice ~ pf + cl + loc + wk + tod + seas | 0, long, panel = TRUE,
                                       rpar = setNames(rep("n", 6), names), R = estimates$draws, halton = NA))
  list(seconds = seconds, value = as.numeric(logLik(fit)))
}

# The value and gradient of a tobit on x1 to x5, from a compiled template. gr() computes the value on its way.
tmb_tobit <- function() {
  setwd(tempdir())
  writeLines(c("#include <TMB.hpp>",
               "template <class Type> Type objective_function<Type>::operator()() {",
               "  DATA_VECTOR(y); DATA_MATRIX(x); PARAMETER_VECTOR(b); PARAMETER(sigma);",
               "  vector<Type> mu = x * b;",
               "  Type total = 0;",
               "  for (int i = 0; i < y.size(); i++)",
               "    total += y(i) > 0 ? dnorm(y(i), mu(i), sigma, true) : log(pnorm(-mu(i) / sigma));",
               "  return total;",
               "}"), "tobit.cpp")
  compiling <- system.time(system2("Rscript", c("-e", shQuote("TMB::compile('tobit.cpp', '-O2')")), FALSE, FALSE))
  dyn.load(TMB::dynlib("tobit"))
  taping <- cpu_seconds(model <- TMB::MakeADFun(
    list(y = data$y, x = cbind(1, as.matrix(data[paste0("x", 1:5)]))),
    list(b = unlist(estimates[paste0("b", 0:5)]), sigma = estimates$sigma), DLL = "tobit", silent = TRUE))
  seconds <- cpu_seconds(for (k in 1:50) model$gr(model$par * (1 + k * 1e-9))) / 50
  list(seconds = seconds, value = model$fn(model$par), preparing = sum(compiling[4:5]) + taping)
}

# The mean of several runs, after one that loads the code.
warm_seconds <- function(work, runs) {
  work()
  cpu_seconds(for (run in seq_len(runs)) work()) / runs
}

# An exponential mean with a multiplicative error. These are gmm's quickest settings that reach the minimum.
gmm_exponential <- function() {
  x <- with(data, cbind(1, w, x1, x2))
  z <- with(data, cbind(1, x1, x2, x3, x4, x5))
  moments <- function(b, rows) z * drop(data$y * exp(-x %*% b) - 1)
  fit <- function() gmm::gmm(moments, x, t0 = rep(0, 4), vcov = "MDS", centeredVcov = FALSE, method = "BFGS")
  list(seconds = warm_seconds(fit, 10), value = coef(fit())[[2]])
}

pgmm_difference <- function() {
  suppressMessages(library(plm))
  panel <- plm::pdata.frame(data, c("person", "period"))
  fit <- function() plm::pgmm(y ~ lag(y) + x | lag(y, 2:99), panel, effect = "individual", model = "twosteps")
  list(seconds = warm_seconds(fit, 5), value = coef(fit())[[1]])
}

brglm2_logit <- function() {
  fit <- function() glm(y ~ ., binomial, data, method = brglm2::brglmFit, type = "AS_mean")
  list(seconds = warm_seconds(fit, 30), value = coef(fit())[["x1"]])
}

mcmcpack_probit <- function() {
  fit <- function() MCMCpack::MCMCprobit(y ~ ., data, burnin = 1000, mcmc = 20000)
  list(seconds = warm_seconds(fit, 1), draws = t(as.matrix(fit())))
}

read_csv <- function() list(seconds = reading, value = mean(data[[1]]))

cat(jsonlite::toJSON(match.fun(arguments[1])(), auto_unbox = TRUE, digits = NA))
