# One fit of one data set.

covlab_fit <- function(config, data, method = NULL, out = NULL, level = NULL, test = NULL, seed = NULL,
                       threads = NULL, read = list()) {
  fit <- with_scratch(function(scratch) {
    folder <- if (is.null(out)) file.path(scratch, "fit") else absolute(out)
    options <- c(read, list(method = method, out = folder, level = level, test = test, seed = seed, threads = threads))
    text <- call_covlab(c("fit", config_file(config, scratch, "fit"), data_file(data, scratch), flags(options)),
                        statuses = 0:1)
    list(text = utf8_text(text), saved = read_bytes(file.path(folder, "fit.json")),
         coefficients = read_table(file.path(folder, "coefficients.csv")))
  })
  details <- from_json(fit$saved)
  if (details$status == "failed") fail(details$message, is_input = FALSE)
  if (nzchar(details$message)) warn(details$message)
  fit <- c(fit, list(status = details$status, message = details$message, details = details, data = data, read = read))
  structure(fit, class = "covlab_fit")
}

with_saved <- function(fit, work) {
  with_scratch(function(folder) {
    writeBin(fit$saved, file.path(folder, "fit.json"))
    work(folder)
  })
}

number <- function(value) as.double(value %||% NA)

# The rows that are not fixed. The intervals are at the fit's own level, unless another is given.
estimated <- function(fit, level = NULL) {
  table <- fit$coefficients
  if (!is.null(level)) {
    table <- with_saved(fit, function(folder) {
      text <- call_covlab(c("coefficients", folder, flags(list(level = level))))
      read_table(write_whole(file.path(folder, "coefficients.csv"), text))
    })
  }
  table[!table$fixed, ]
}

print.covlab_fit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  cat(sprintf("A covlab fit by %s: %s\n", x$details$method, x$status), if (nzchar(x$message)) c(x$message, "\n"), "\n",
      sep = "")
  print(coef(x), digits = digits)
  invisible(x)
}

summary.covlab_fit <- function(object, ...) {
  table <- estimated(object)
  coefficients <- as.matrix(table[c("estimate", "se", "z", "p")])
  dimnames(coefficients) <- list(table$parameter, c("Estimate", "Std. Error", "z value", "Pr(>|z|)"))
  structure(list(text = object$text, coefficients = coefficients), class = "summary.covlab_fit")
}

print.summary.covlab_fit <- function(x, ...) {
  cat(x$text)
  invisible(x)
}

coef.covlab_fit <- function(object, ...) stats::setNames(estimated(object)$estimate, estimated(object)$parameter)

vcov.covlab_fit <- function(object, ...) {
  names <- object$coefficients$parameter
  cells <- vapply(object$details[["covariance"]], number, 0)
  if (length(cells) != length(names)^2) cells <- NA_real_
  kept <- !object$coefficients$fixed
  matrix(cells, length(names), length(names), dimnames = list(names, names))[kept, kept, drop = FALSE]
}

confint.covlab_fit <- function(object, parm, level = NULL, ...) {
  table <- estimated(object, level)
  level <- level %||% object$details$statistics[["level"]] %||% 0.95
  limits <- cbind(table$lower, table$upper)
  dimnames(limits) <- list(table$parameter, paste(format(50 * (1 + c(-1, 1) * level), trim = TRUE), "%"))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

nobs.covlab_fit <- function(object, ...) number(object$details[["observations"]])

logLik.covlab_fit <- function(object, ...) {
  # Where covlab gives no AIC, as for a composite likelihood, the usual one has no meaning.
  statistics <- object$details[["statistics"]]
  df <- number(if (!is.null(statistics[["aic"]])) statistics[["free_parameters"]])
  structure(number(object$details[["log_likelihood"]]), df = df, nobs = nobs(object), class = "logLik")
}

predict.covlab_fit <- function(object, newdata = NULL, joint = NULL, of = NULL, ...) {
  options <- c(if (is.null(newdata)) object$read, list(joint = joint, of = of, frame = TRUE))
  with_saved(object, function(folder) {
    table_in(call_covlab(c("predict", folder, data_file(newdata %||% object$data, folder), flags(options))))
  })
}

tidy.covlab_fit <- function(x, conf.int = FALSE, conf.level = NULL, ...) { # nolint: object_name_linter.
  table <- estimated(x, conf.level)
  result <- data.frame(term = table$parameter, estimate = table$estimate, std.error = table$se, statistic = table$z,
                       p.value = table$p, conf.low = table$lower, conf.high = table$upper)
  if (conf.int) result else result[1:5]
}

glance.covlab_fit <- function(x, ...) {
  statistics <- x$details[["statistics"]]
  data.frame(status = x$status, logLik = as.double(logLik(x)), AIC = number(statistics[["aic"]]),
             BIC = number(statistics[["bic"]]), df = number(statistics[["free_parameters"]]), nobs = nobs(x))
}
