# From what an estimator returns to the reply that covlab reads.

by_parameter <- c("estimate", "se", "lower", "upper", "df", "p", "statistic", "fixed")
tidy_names <- c(term = "name", parameter = "name", std.error = "se", conf.low = "lower", conf.high = "upper",
                p.value = "p")

covlab_reply <- function(x) UseMethod("covlab_reply")

# Numbers that have names are matched by name, and any others by position.
covlab_reply.list <- function(x) {
  # A single number often has a name from the function that made it, which JSON would take for a key.
  unnamed <- function(value) if (is.list(value)) lapply(value, unnamed) else unname(value)
  for (key in intersect(names(x), c("log_likelihood", "iterations", "evaluations"))) x[key] <- list(unname(x[[key]]))
  for (key in intersect(names(x), c("tests", "statistics"))) x[[key]] <- lapply(x[[key]], unnamed)
  if (!"estimate" %in% names(x)) {
    if (any(c("parameters", "status") %in% names(x))) {
      if (is.data.frame(x[["parameters"]])) x$parameters <- covlab_reply(x$parameters)$parameters
      return(x)
    }
    x <- list(estimate = x)
  }
  names <- x[["name"]] %||% names(x[["estimate"]]) %||% rownames(x[["estimate"]])
  if (is.null(names)) {
    stop("the estimates have no names; return, for example, list(estimate = c(b = 0.5))", call. = FALSE)
  }
  names <- as.character(names)
  columns <- lapply(x[intersect(by_parameter, names(x))], function(values) {
    is_matched <- any(names %in% names(values)) || length(names(values)) > length(names)
    values <- if (is_matched) values[match(names, names(values))] else values
    I(if (is.list(values)) lapply(unname(values), unname) else as.vector(values))
  })
  c(list(parameters = c(list(name = I(names)), columns)), x[setdiff(names(x), c("name", by_parameter))])
}

covlab_reply.data.frame <- function(x) {
  columns <- as.list(x)
  known <- names(columns) %in% names(tidy_names)
  names(columns)[known] <- tidy_names[names(columns)[known]]
  if (!"estimate" %in% names(columns)) stop("the data frame has no column 'estimate'", call. = FALSE)
  if (!"name" %in% names(columns) && is.character(attr(x, "row.names"))) columns$name <- rownames(x)
  covlab_reply.list(columns[intersect(c("name", by_parameter), names(columns))])
}

covlab_reply.htest <- function(x) {
  test <- list(p = unname(x[["p.value"]]), statistic = unname(x[["statistic"]]))
  reply <- list(name = "test", estimate = NA)
  if (length(x[["estimate"]]) > 0) reply <- list(estimate = x[["estimate"]])
  if (length(x[["estimate"]]) == 1) {
    reply <- c(reply, list(se = x[["stderr"]] %||% NA, lower = x$conf.int[1] %||% NA, upper = x$conf.int[2] %||% NA))
  }
  covlab_reply.list(c(reply, list(tests = list(test = test))))
}

of_model <- function(x) {
  attempt <- function(value) tryCatch(value, error = function(error) NULL)
  estimate <- attempt(coef(x))
  if (!is.numeric(estimate) || is.null(names(estimate))) {
    stop("the function returned a ", class(x)[1], " with no named coefficients; return a fitted model, or a list ",
         "such as list(estimate = c(b = 0.5), se = 0.1)", call. = FALSE)
  }
  reply <- list(estimate = c(estimate), log_likelihood = attempt(as.double(logLik(x))), observations = attempt(nobs(x)))
  covariance <- attempt(as.matrix(vcov(x)))
  kept <- if (is.null(rownames(covariance))) seq_along(estimate) else match(names(estimate), rownames(covariance))
  if (!is.null(covariance)) {
    reply$covariance <- covariance[kept, kept, drop = FALSE]
    reply$se <- unname(sqrt(diag(reply$covariance)))
  }
  if (is.list(x) && isFALSE(x[["converged"]])) {
    reply[c("status", "message")] <- list("not_converged", "the optimiser did not converge")
  }
  reply
}

# t intervals wherever summary() would use them.
covlab_reply.lm <- function(x) {
  has_known_scale <- inherits(x, "negbin") || isTRUE(x[["family"]]$family %in% c("binomial", "poisson"))
  covlab_reply.list(c(of_model(x), if (!has_known_scale) list(df = x[["df.residual"]])))
}

covlab_reply.default <- function(x) {
  if (is.matrix(x) && ncol(x) > 1) {
    return(covlab_reply.list(list(name = rownames(x), estimate = x[, 1], se = x[, 2], df = attr(x, "df") %||% NA)))
  }
  covlab_reply.list(if (is.numeric(x) || is.logical(x)) list(estimate = x) else of_model(x))
}
