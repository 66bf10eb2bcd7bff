# One fit of one data set.

covlab_fit <- function(config, data, method = NULL, out = NULL, level = NULL, test = NULL, seed = NULL,
                       threads = NULL, read = list(), ...) {
  arguments <- list(config = config, method = method, level = level, test = test, seed = seed, threads = threads,
                    read = read, ...)
  fit <- list(arguments = arguments, data = if (is.character(data)) absolute(data) else data, read = read)
  if (is_formula(config)) {
    config <- covlab_config(config, data, ..., read = read)
    if (length(config$model$outcomes) == 1) fit$prefix <- paste0(config$model$outcomes[[1]]$name, ":")
  } else if (...length() > 0) {
    fail(sprintf("%s: further arguments go with a formula. Put them in the config.", toString(names(list(...)))))
  }
  fit$config <- config
  fit <- c(fit, with_scratch(function(scratch) {
    folder <- if (is.null(out)) file.path(scratch, "fit") else absolute(out)
    options <- c(read, list(method = method, out = folder, level = level, test = test, seed = seed, threads = threads))
    text <- call_covlab(c("fit", config_file(config, scratch, "fit"), data_file(data, scratch), flags(options)),
                        statuses = 0:1)
    saved <- read_bytes(file.path(folder, "fit.json"))
    details <- from_json(saved)
    people <- file.path(folder, "people.csv")
    is_mixed <- any(c("random", "classes", "latent") %in% names(details$model))
    list(text = utf8_text(text), saved = saved, coefficients = read_table(file.path(folder, "coefficients.csv")),
         status = details$status, message = details$message, details = details,
         people = if (is_mixed && file.exists(people)) read_table(people))
  }))
  if (fit$status == "failed") fail(fit$message, is_input = FALSE)
  if (nzchar(fit$message)) warn(fit$message)
  fit$names <- fit$coefficients$parameter
  fit$coefficients$parameter <- short_names(fit, fit$names)
  fit$text <- short_text(fit, fit$text)
  structure(fit, class = "covlab_fit")
}

with_saved <- function(fit, work) {
  with_scratch(function(folder) {
    writeBin(fit$saved, file.path(folder, "fit.json"))
    work(folder)
  })
}

# `work` gets the folders' names, and the folder `within` which they are, so that messages have just those names.
with_all_saved <- function(fits, names, work) {
  with_scratch(function(scratch) {
    for (k in seq_along(fits)) write_whole(file.path(scratch, names[k], "fit.json"), fits[[k]]$saved)
    work(names, within = scratch)
  })
}

# A command on the fit and some data, by default its own.
call_on_fit <- function(fit, command, data, options, as = call_covlab, more = NULL) {
  with_saved(fit, function(folder) {
    files <- vapply(c(list(data %||% fit$data), more), data_file, "", folder)
    as(c(command, folder, files, flags(c(if (is.null(data)) fit$read, options))))
  })
}

number <- function(value) as.double(value %||% NA)

statistic <- function(fit, name) number(fit$details[["statistics"]][[name]])

# The rows that are not fixed. The intervals are at the fit's own level, unless another is given.
estimated <- function(fit, level = NULL) {
  table <- fit$coefficients
  if (!is.null(level)) {
    table[-1] <- with_saved(fit, function(folder) table_from(c("coefficients", folder, flags(list(level = level)))))[-1]
  }
  table[!table$fixed, ]
}

t_df <- function(fit) {
  df <- vapply(fit$details$parameters, function(one) number(one[["df"]]), 0)
  if (all(is.na(df))) NULL else min(df, na.rm = TRUE)
}

print.covlab_fit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  cat(sprintf("A covlab fit by %s: %s\n", x$details$method, x$status), if (nzchar(x$message)) c(x$message, "\n"), "\n",
      sep = "")
  print(coef(x), digits = digits, ...)
  invisible(x)
}

summary.covlab_fit <- function(object, ...) {
  chkDots(...)
  table <- estimated(object)
  coefficients <- as.matrix(table[c("estimate", "se", "z", "p")])
  tests <- sprintf(c("%s value", "Pr(>|%s|)"), if (is.null(t_df(object))) "z" else "t")
  dimnames(coefficients) <- list(table$parameter, c("Estimate", "Std. Error", tests))
  structure(list(text = object$text, coefficients = coefficients), class = "summary.covlab_fit")
}

print.summary.covlab_fit <- function(x, ...) {
  chkDots(...)
  cat(x$text)
  invisible(x)
}

coef.covlab_fit <- function(object, complete = TRUE, ...) {
  chkDots(...)
  stats::setNames(estimated(object)$estimate, estimated(object)$parameter)
}

vcov.covlab_fit <- function(object, complete = TRUE, ...) {
  chkDots(...)
  names <- object$coefficients$parameter
  cells <- vapply(object$details[["covariance"]], number, 0)
  if (length(cells) != length(names)^2) cells <- NA_real_
  kept <- !object$coefficients$fixed
  matrix(cells, length(names), length(names), dimnames = list(names, names))[kept, kept, drop = FALSE]
}

confint.covlab_fit <- function(object, parm, level = NULL, ...) {
  chkDots(...)
  table <- estimated(object, level)
  level <- level %||% object$details$statistics[["level"]] %||% 0.95
  limits <- cbind(table$lower, table$upper)
  dimnames(limits) <- list(table$parameter, paste(format(50 * (1 + c(-1, 1) * level), trim = TRUE), "%"))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

nobs.covlab_fit <- function(object, use.fallback = FALSE, ...) { # nolint: object_name_linter.
  chkDots(...)
  number(object$details[["observations"]])
}

df.residual.covlab_fit <- function(object, ...) {
  chkDots(...)
  t_df(object) %||% (nobs(object) - statistic(object, "free_parameters"))
}

logLik.covlab_fit <- function(object, ...) {
  chkDots(...)
  value <- number(object$details[["log_likelihood"]])
  # Where covlab gives no AIC, as for a composite likelihood, the usual one has no meaning.
  df <- if (is.na(statistic(object, "aic"))) NA_real_ else statistic(object, "free_parameters")
  # BIC() takes this count, which in a panel is of the people.
  count <- signif(exp((statistic(object, "bic") + 2 * value) / df), 10)
  structure(value, df = df, nobs = if (is.finite(count)) count else nobs(object), class = "logLik")
}

tidy.covlab_fit <- function(x, conf.int = FALSE, conf.level = NULL, # nolint: object_name_linter.
                            exponentiate = FALSE, ...) {
  chkDots(...)
  table <- estimated(x, conf.level)
  scale <- if (exponentiate) exp else identity
  result <- data.frame(term = table$parameter, estimate = scale(table$estimate), std.error = table$se,
                       statistic = table$z, p.value = table$p, conf.low = scale(table$lower),
                       conf.high = scale(table$upper))
  if (conf.int) result else result[1:5]
}

glance.covlab_fit <- function(x, ...) {
  chkDots(...)
  data.frame(status = x$status, logLik = as.double(logLik(x)), AIC = statistic(x, "aic"), BIC = statistic(x, "bic"),
             df = statistic(x, "free_parameters"), nobs = nobs(x))
}

covlab_people <- function(fit) {
  if (is.null(fit$people)) fail("the people of this fit do not differ. Give it random coefficients or classes.")
  stats::setNames(fit$people, short_names(fit, names(fit$people)))
}
