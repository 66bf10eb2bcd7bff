# From what an estimator returns to the reply that covlab reads.

by_parameter <- c("name", "estimate", "se", "lower", "upper", "df", "p", "statistic", "fixed")
single_numbers <- c("log_likelihood", "observations", "iterations", "evaluations")
reply_keys <- c(by_parameter, single_numbers, "parameters", "status", "message", "covariance", "tests", "statistics",
                "notes")
other_names <- c(term = "name", parameter = "name", Estimate = "estimate", Value = "estimate", std.error = "se",
                 "Std. Error" = "se", Std.Error = "se", conf.low = "lower", conf.high = "upper", p.value = "p")

covlab_reply <- function(x) UseMethod("covlab_reply")

with_our_names <- function(x) {
  known <- names(x) %in% names(other_names)
  names(x)[known] <- other_names[names(x)[known]]
  x
}

covlab_reply.list <- function(x) {
  if (inherits(x, "maxim")) return(of_model(x))
  x <- with_our_names(x)
  if (!any(c("estimate", "parameters", "status", "tests") %in% names(x))) return(list(estimate = x))
  if (!is.null(x[["converged"]]) && !isTRUE(all(as.logical(x[["converged"]])))) {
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
  if (!any(c("df", "lower") %in% names(columns))) columns$df <- finite_or_null(df_in_table(x))
  if (!"name" %in% names(columns) && is.character(attr(x, "row.names"))) columns$name <- rownames(x)
  columns[intersect(by_parameter, names(columns))]
}

covlab_reply.htest <- function(x) list(tests = list(test = list(p = x[["p.value"]], statistic = x[["statistic"]])))

covlab_reply.lm <- function(x) of_model(x)

covlab_reply.default <- function(x) {
  if (is.matrix(x) && ncol(x) > 1) {
    reply <- covlab_reply(as.data.frame(unclass(x)))
    # lmtest marks a z test by a df of 0 or Inf.
    if (isTRUE(attr(x, "df") > 0)) reply$df <- finite_or_null(attr(x, "df"))
    return(reply)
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
