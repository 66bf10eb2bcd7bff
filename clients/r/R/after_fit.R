# More from a fit, with nothing estimated anew.

as_estimates <- function(table) table[names(table) != "fixed"]

# A name of the vector, or of an argument, stands to the left of its formula.
definitions <- function(formulas) {
  texts <- vapply(formulas, function(one) if (is.language(one)) deparse1(one[[length(one)]]) else as.character(one), "")
  names <- names(formulas) %||% character(length(texts))
  unname(ifelse(nzchar(names), paste(names, "=", texts), texts))
}

covlab_derive <- function(fit, ..., interval = NULL, level = NULL, draws = NULL, seed = NULL) {
  options <- flags(list(interval = interval, level = level, draws = draws, seed = seed, format = "csv"))
  # The blank keeps a formula that begins with a minus from being read as a flag.
  formulas <- sub("^-", " -", definitions(c(...)))
  as_estimates(with_saved(fit, function(folder) table_from(c("derive", folder, formulas, options))))
}

covlab_effects <- function(fit, by, of = NULL, elasticity = NULL, from = NULL, to = NULL, where = NULL, level = NULL,
                           data = NULL) {
  as_text <- function(value) if (is.logical(value)) tolower(value) else value
  options <- list(by = by, of = of, elasticity = if (isTRUE(elasticity)) "average" else elasticity,
                  from = as_text(from), to = as_text(to), where = where, level = level, format = "csv")
  as_estimates(call_on_fit(fit, "effects", data, options, table_from))
}

covlab_scenario <- function(fit, set = NULL, where = NULL, drop = NULL, changed = NULL, money = NULL, of = NULL,
                            interval = NULL, level = NULL, draws = NULL, seed = NULL, data = NULL) {
  options <- list(set = definitions(set), where = where, drop = drop, money = money, of = of, interval = interval,
                  level = level, draws = draws, seed = seed, format = "csv")
  as_estimates(call_on_fit(fit, "scenario", data, options, table_from, if (!is.null(changed)) list(changed)))
}

covlab_loglik <- function(fit, data) call_on_fit(fit, "loglik", data, list(format = "csv"), table_from)

covlab_table <- function(..., parameters = NULL, digits = NULL, stars = FALSE, format = "text") {
  fits <- list(...)
  if (length(fits) == 1 && !inherits(fits[[1]], "covlab_fit")) fits <- fits[[1]]
  if (!all(vapply(fits, inherits, TRUE, "covlab_fit"))) fail("give covlab fits, or a list of them.")
  names <- names(fits) %||% character(length(fits))
  names[!nzchar(names)] <- sprintf("(%d)", which(!nzchar(names)))
  if (any(grepl(",", names, fixed = TRUE))) fail("a fit's name has a comma. Remove that.")
  for (k in seq_along(fits)) fits[[k]]$saved <- with_short_names(fits[[k]])
  options <- flags(list(names = names, parameter = parameters, digits = digits, stars = stars, format = format))
  text <- with_all_saved(fits, seq_along(fits), function(folders, ...) call_covlab(c("table", folders, options), ...))
  structure(utf8_text(text), class = "covlab_text")
}

print.covlab_text <- function(x, ...) {
  chkDots(...)
  cat(x)
  invisible(x)
}
