# From what an estimator returns to the reply that covlab reads.

by_parameter <- c("name", "estimate", "se", "lower", "upper", "df", "p", "statistic", "fixed")
single_numbers <- c("log_likelihood", "observations", "iterations", "evaluations")
reply_keys <- c(by_parameter, single_numbers, "parameters", "status", "message", "covariance", "tests", "statistics")
other_names <- c(term = "name", parameter = "name", Estimate = "estimate", Value = "estimate", std.error = "se",
                 "Std. Error" = "se", Std.Error = "se", conf.low = "lower", conf.high = "upper", p.value = "p")

covlab_reply <- function(x) UseMethod("covlab_reply")

with_our_names <- function(x) {
  known <- names(x) %in% names(other_names)
  names(x)[known] <- other_names[names(x)[known]]
  x
}

covlab_reply.list <- function(x) {
  x <- with_our_names(x)
  if (!any(c("estimate", "parameters", "status", "tests") %in% names(x))) return(list(estimate = x))
  if (isFALSE(x[["converged"]])) {
    x[c("status", "message")] <- list("not_converged", c("the optimiser did not converge", x[["message"]]))
  }
  x$converged <- NULL
  for (key in setdiff(names(x), reply_keys)) {
    stop("the function's list has '", key, "', which is none of converged, ", toString(reply_keys),
         "; further numbers go in statistics", call. = FALSE)
  }
  x
}

covlab_reply.data.frame <- function(x) {
  columns <- with_our_names(as.list(x))
  if (!"estimate" %in% names(columns)) {
    stop("the function returned a table with no column 'estimate', but ", toString(names(x)), call. = FALSE)
  }
  if (!"name" %in% names(columns) && is.character(attr(x, "row.names"))) columns$name <- rownames(x)
  columns[intersect(by_parameter, names(columns))]
}

covlab_reply.htest <- function(x) list(tests = list(test = list(p = x[["p.value"]], statistic = x[["statistic"]])))

of_model <- function(x) {
  attempt <- function(value) tryCatch(value, error = function(error) NULL)
  estimate <- attempt(if (inherits(x, c("merMod", "lme"))) nlme::fixef(x) else coef(x))
  if (!is.numeric(estimate) || is.null(names(estimate))) {
    stop("the function returned a ", class(x)[1], " with no named vector of coefficients; return a fitted model, or ",
         "a list such as list(estimate = c(b = 0.5), se = 0.1)", call. = FALSE)
  }
  reply <- list(estimate = c(estimate), log_likelihood = attempt(as.double(logLik(x))), observations = attempt(nobs(x)))
  covariance <- attempt(as.matrix(vcov(x)))
  kept <- if (is.null(rownames(covariance))) seq_along(estimate) else match(names(estimate), rownames(covariance))
  if (!is.null(covariance)) reply$covariance <- covariance[kept, kept, drop = FALSE]
  covlab_reply.list(c(reply, list(converged = if (is.list(x)) x[["converged"]])))
}

# t intervals wherever summary() would use them.
covlab_reply.lm <- function(x) {
  has_known_scale <- inherits(x, "negbin") || isTRUE(x[["family"]]$family %in% c("binomial", "poisson"))
  c(of_model(x), if (!has_known_scale) list(df = x[["df.residual"]]))
}

covlab_reply.default <- function(x) {
  if (is.matrix(x) && ncol(x) > 1) {
    return(c(covlab_reply(as.data.frame(unclass(x))), if (!is.null(attr(x, "df"))) list(df = attr(x, "df"))))
  }
  if (is.numeric(x) || is.logical(x)) list(estimate = x) else of_model(x)
}

# Numbers that have names are matched by name, and any others by position.
parameters_in <- function(reply) {
  names <- reply[["name"]] %||% names(reply[["estimate"]]) %||% rownames(reply[["estimate"]])
  if (is.null(names)) {
    stop("the estimates have no names; return, for example, list(estimate = c(b = 0.5))", call. = FALSE)
  }
  names <- reply$name <- as.character(names)
  lapply(reply[intersect(by_parameter, names(reply))], function(values) {
    is_matched <- any(names %in% names(values)) || length(names(values)) > length(names)
    values <- if (is_matched) values[match(names, names(values))] else values
    I(if (is.list(values)) lapply(unname(values), unname) else as.vector(values))
  })
}

as_message <- function(reply) {
  # A single number often has a name from the function that made it, which JSON would take for a key.
  unnamed <- function(value) if (is.list(value)) lapply(value, unnamed) else unname(value)
  for (key in intersect(names(reply), single_numbers)) reply[key] <- list(unname(reply[[key]]))
  for (key in intersect(names(reply), c("tests", "statistics"))) reply[[key]] <- lapply(reply[[key]], unnamed)
  if (!is.null(reply[["covariance"]])) reply$covariance <- as.matrix(reply$covariance)
  if (is.data.frame(reply[["parameters"]])) reply$parameters <- parameters_in(covlab_reply(reply$parameters))
  if ("estimate" %in% names(reply)) reply$parameters <- parameters_in(reply)
  reply[setdiff(names(reply), by_parameter)]
}
