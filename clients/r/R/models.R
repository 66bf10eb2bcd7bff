# Reading another package's fitted model as that package does.

attempt <- function(value) tryCatch(value, error = function(error) NULL)

finite_or_null <- function(df) if (any(is.finite(df))) df

# The degrees of freedom at which each t has its two-sided p. NA where the two do not say.
df_for <- function(t, p) {
  gap <- function(log_df, k) log(2) + stats::pt(-abs(t[k]), exp(log_df), log.p = TRUE) - log(p[k])
  limits <- log(c(0.5, 1e7))
  vapply(seq_along(t), function(k) {
    if (!isTRUE(p[k] > 1e-300 && abs(t[k]) > 1e-3)) return(NA_real_)
    if (abs(gap(Inf, k)) <= abs(gap(limits[2], k) - gap(Inf, k))) return(Inf)
    df <- exp(attempt(stats::uniroot(gap, limits, k, tol = 1e-12)$root) %||% NA)
    if (isTRUE(abs(df - round(df)) < 1e-6 * df)) round(df) else df
  }, 0)
}

# Those of a table from summary() or tidy(), which has t and p but no df. NULL for any other table.
df_in_table <- function(table, otherwise = NULL) {
  if (length(dim(table)) != 2) return(NULL)
  column <- function(names) {
    k <- match(names, colnames(table), 0)
    if (any(k > 0)) as.data.frame(unclass(table))[[k[k > 0][1]]]
  }
  if (!is.null(column(c("Pr(>|z|)", "Pr(>|W|)")))) return(Inf)
  t <- column(c("t value", "t-value", "statistic"))
  p <- column(c("Pr(>|t|)", "p-value", "p.value"))
  ratio <- column(c("estimate", "Estimate", "Value")) / column(c("std.error", "Std. Error", "Std.Error"))
  if (!is.numeric(t) || !is.numeric(p) || length(ratio) == 0 || any(abs(t / ratio - 1) > 1e-6, na.rm = TRUE)) {
    return(NULL)
  }
  df <- df_for(t, p)
  replace(df, is.na(df), if (all(is.na(df))) otherwise %||% NA else stats::median(df, na.rm = TRUE))
}

# These leave their limit of iterations in the call alone.
has_iterations_left <- function(x, name, usual) {
  argument <- function(key) attempt(eval(x$call[[key]], environment(x$terms)))
  x$iter[1] <= (argument("control")[["iter.max"]] %||% argument(name) %||% argument("iter.max") %||% usual)
}

normal <- function(x) Inf

# By class, what differs from coef(), vcov() and a `converged`. The first of a model's classes that has a part gives it.
model_parts <- list(
  lm = list(df = function(x) x[["df.residual"]]),
  glm = list(df = function(x) if (x$family$family %in% c("binomial", "poisson")) Inf else x$df.residual),
  negbin = list(df = normal, converged = function(x) x$converged && is.null(x[["th.warn"]])),
  svyglm = list(df = function(x) x$df.residual),
  geeglm = list(df = normal, converged = function(x) x$geese$error == 0),
  nls = list(df = stats::df.residual, converged = function(x) x$convInfo$isConv),
  gls = list(df = function(x) x$dims$N - x$dims$p),
  lme = list(estimate = function(x) nlme::fixef(x), df = function(x) x$fixDF$X),
  plm = list(df = function(x) if (x$args$model == "random" || length(x$formula)[2] > 1) Inf else x$df.residual),
  merMod = list(estimate = function(x) nlme::fixef(x), df = normal, converged = function(x) {
    x@optinfo$conv$opt == 0 && all(x@optinfo$conv$lme4$code >= 0)
  }),
  lmerModLmerTest = list(df = function(x) coef(summary(x))[, "df"]),
  glmmTMB = list(df = normal, converged = function(x) x$fit$convergence == 0 && isTRUE(x$sdr$pdHess),
                 covariance = function(x) vcov(x, full = TRUE), estimate = function(x) {
                   all <- nlme::fixef(x)
                   c(all$cond, stats::setNames(all$zi, sprintf("zi~%s", names(all$zi))))
                 }),
  polr = list(estimate = function(x) c(coef(x), x$zeta), df = normal, converged = function(x) x$convergence == 0,
              covariance = function(x) {
                # Without a Hessian, vcov() would fit again where the data are not to be found.
                x$call$Hess <- TRUE
                vcov(if (is.null(x$Hessian)) eval(x$call, environment(x$terms)) else x)
              }),
  clm = list(df = normal, converged = function(x) all(x$convergence$code %in% c(0, 2, 3))),
  multinom = list(estimate = function(x) if (is.matrix(coef(x))) t(coef(x)) else coef(x), df = normal,
                  converged = function(x) x$convergence == 0),
  coxph = list(df = normal, converged = function(x) has_iterations_left(x, "iter.max", 20)),
  lavaan = list(df = normal, converged = function(x) x@optim$converged),
  mle = list(df = normal, converged = function(x) x@details$convergence == 0),
  maxim = list(df = normal, converged = function(x) {
    x$code %in% if (grepl("Newton|BHHH|BFGSR", x$type)) c(1, 2, 8) else 0
  })
)

part_of <- function(x, name) {
  for (own in .class2(x)) {
    if (!is.null(model_parts[[own]][[name]])) return(model_parts[[own]][[name]])
  }
  NULL
}

tidied <- function(x) {
  if (requireNamespace("broom", quietly = TRUE)) attempt(as.data.frame(suppressWarnings(broom::tidy(x))))
}

# A class that is not in the list says, in its own tables, whether its tests are t tests.
df_of_other <- function(x) {
  residual <- attempt(stats::df.residual(x))
  df_in_table(attempt(coef(summary(x))), residual) %||% df_in_table(tidied(x), residual)
}

estimates_of <- function(x) {
  estimate <- attempt((part_of(x, "estimate") %||% stats4::coef)(x))
  covariance <- attempt(as.matrix((part_of(x, "covariance") %||% stats4::vcov)(x)))
  if (is.matrix(estimate) && length(estimate) == NROW(covariance)) {
    estimate <- stats::setNames(c(estimate), rownames(covariance))
  }
  if (!is.numeric(estimate) || is.null(names(estimate))) return(NULL)
  reply <- list(estimate = stats::setNames(as.vector(estimate), names(estimate))[!duplicated(names(estimate))])
  kept <- if (is.null(rownames(covariance))) seq_along(estimate) else match(names(reply$estimate), rownames(covariance))
  if (!is.null(covariance)) reply$covariance <- covariance[kept, kept, drop = FALSE]
  reply
}

of_model <- function(x) {
  reply <- estimates_of(x) %||% if (is.object(x)) attempt(covlab_reply.data.frame(tidied(x)))
  if (is.null(reply)) {
    stop("the function returned a ", class(x)[1], " with no named vector of coefficients; return a fitted model, or ",
         "a list such as list(estimate = c(b = 0.5), se = 0.1)", call. = FALSE)
  }
  is_known <- class(x)[1] %in% c(names(model_parts), "mlm", "aov", "lmerMod", "glmerMod", "clogit", "maxLik")
  df <- reply[["df"]] %||% (if (!is_known) df_of_other(x)) %||% (part_of(x, "df") %||% normal)(x)
  reply$df <- if (length(df) %in% c(1, length(reply$estimate))) finite_or_null(unname(df))
  reply$log_likelihood <- attempt(as.double(suppressWarnings(stats4::logLik(x))))
  reply$observations <- attempt(stats4::nobs(x))
  converged <- part_of(x, "converged")
  reply$converged <- if (!is.null(converged)) converged(x) else if (is.list(x)) x[["converged"]]
  if (!is_known) {
    reply$notes <- list(assumed = sprintf(
      "covlab does not know the class %s. It takes %s intervals%s. To change that, return a list from covlab_reply()",
      class(x)[1], if (is.null(reply$df)) "normal" else "t",
      if (is.null(reply$converged)) ", and counts every fit as converged" else ""
    ))
  }
  covlab_reply.list(reply)
}
