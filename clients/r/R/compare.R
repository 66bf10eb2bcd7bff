# Changing a fit's model, and testing one fit against another.

formula.covlab_fit <- function(x, ...) {
  chkDots(...)
  if (!is_formula(x$arguments$config)) fail("this fit was made from a config, so it has no formula.")
  all <- as_formulas(x$arguments$config)
  if (length(all) == 1) all[[1]] else all
}

parts_of <- function(side) {
  if (is.call(side) && identical(side[[1]], quote(`|`))) c(parts_of(side[[2]]), side[[3]]) else list(side)
}

# Part by part, where a | divides them. A part that the change lacks stays.
updated_formula <- function(old, change) {
  parts <- parts_of(old[[3]])
  changes <- parts_of(change[[length(change)]])
  for (k in seq_along(changes)) {
    one <- old
    one[[3]] <- if (k <= length(parts)) parts[[k]] else 0
    change[[length(change)]] <- changes[[k]]
    one <- stats::update.formula(one, change)
    parts[[k]] <- one[[3]]
  }
  one[[3]] <- Reduce(function(left, right) call("|", left, right), parts)
  one
}

update.covlab_fit <- function(object, formula., ..., data = object$data) { # nolint: object_name_linter.
  arguments <- object$arguments
  if (!missing(formula.)) {
    if (is_formula(formula.)) {
      old <- as_formulas(formula(object))
      changes <- as_formulas(formula.)
      if (length(changes) != length(old)) fail(sprintf("give a list of %d formulas, one for each.", length(old)))
      arguments$config <- Map(updated_formula, old, changes)
    } else {
      # A list that has names changes those keys, and one that has none takes the place of the old one.
      merged <- function(old, new) {
        if (!is.list(old) || !is.list(new) || is.null(names(new))) return(new)
        for (key in names(new)) old[[key]] <- merged(old[[key]], new[[key]])
        old
      }
      config <- if (is.character(object$config)) covlab_read_config(object$config) else object$config
      arguments <- arguments[intersect(names(arguments), names(formals(covlab_fit)))]
      arguments$config <- merged(config, formula.)
    }
  }
  changes <- list(...)
  if (!all(nzchar(names(changes) %||% character(length(changes))))) fail("give each further argument its name.")
  arguments[names(changes)] <- changes
  do.call(covlab_fit, c(Filter(Negate(is.null), arguments), list(data = data)))
}

anova.covlab_fit <- function(object, ..., test = c("Chisq", "LRT")) {
  match.arg(test)
  fits <- list(object, ...)
  if (length(fits) < 2 || !all(vapply(fits, inherits, TRUE, "covlab_fit"))) {
    fail("give two covlab fits or more, each nested in the next or around it.")
  }
  tests <- Map(function(one, other) {
    with_all_saved(fits[c(one, other)], paste("fit", c(one, other)), function(folders, ...) {
      from_json(call_covlab(c("lrtest", folders, "--json"), ...))
    })
  }, seq_along(fits)[-length(fits)], seq_along(fits)[-1])
  of_tests <- function(key) c(NA, vapply(tests, function(one) number(one[[key]]), 0))
  table <- data.frame(vapply(fits, statistic, 0, "free_parameters"), vapply(fits, function(fit) c(logLik(fit)), 0),
                      of_tests("df"), of_tests("statistic"), of_tests("p"))
  names(table) <- c("#Df", "LogLik", "Df", "Chisq", "Pr(>Chisq)")
  heading <- c("Likelihood ratio test", if (any(of_tests("design_effect") != 1, na.rm = TRUE)) {
    "adjusted for the clusters, the weights or the composite likelihood"
  }, if (any(of_tests("on_boundary") > 0, na.rm = TRUE)) "with a null on the boundary")
  structure(table, heading = paste0(toString(heading), "\n"), class = c("anova", "data.frame"))
}

# lmtest would take the ratio for a chi-square whatever the design. As there, a formula or a term's name changes a fit.
lrtest.covlab_fit <- function(object, ...) { # nolint: object_name_linter.
  fits <- list(object)
  for (one in if (...length() == 0) list(. ~ 1) else list(...)) {
    if (is.character(one)) one <- stats::reformulate(paste(". -", paste(one, collapse = " - ")), ".")
    fits <- c(fits, list(if (inherits(one, "formula")) update(fits[[length(fits)]], one) else one))
  }
  do.call(anova, fits)
}

coeftest.covlab_fit <- function(x, vcov. = NULL, df = NULL, ...) { # nolint: object_name_linter.
  if (!is.null(vcov.) || !is.null(df)) return(NextMethod(df = df %||% t_df(x) %||% Inf))
  chkDots(...)
  structure(coef(summary(x)), method = paste(if (is.null(t_df(x))) "z" else "t", "test of coefficients"),
            df = t_df(x) %||% 0, nobs = nobs(x), logLik = logLik(x), class = "coeftest")
}
