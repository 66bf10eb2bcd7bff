# The fit of one formula shows its coefficients without the outcome, which the program's own names begin with.

short_names <- function(fit, names) {
  if (is.null(fit$prefix)) return(names)
  gsub(sprintf("(^|[(,])\\Q%s\\E", fit$prefix), "\\1", names, perl = TRUE)
}

full_names <- function(fit, names) {
  known <- match(names, fit$coefficients$parameter)
  ifelse(is.na(known), names, fit$names[known] %||% names)
}

# The printed table keeps its columns.
short_text <- function(fit, text) {
  short <- fit$coefficients$parameter
  padded <- paste0(short, strrep(" ", nchar(fit$names) - nchar(short)))
  for (k in which(short != fit$names)) {
    text <- gsub(paste0("\n", fit$names[k], " "), paste0("\n", padded[k], " "), text, fixed = TRUE)
  }
  text
}

# The saved fit with those names, for a table.
with_short_names <- function(fit) {
  saved <- utf8_text(fit$saved)
  as_stated <- function(names) paste0("\"name\": ", json_strings(names))
  for (k in which(fit$names != fit$coefficients$parameter)) {
    saved <- sub(as_stated(fit$names[k]), as_stated(fit$coefficients$parameter[k]), saved, fixed = TRUE)
  }
  charToRaw(saved)
}
