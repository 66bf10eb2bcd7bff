# Writing JSON. jsonlite::toJSON() rounds, drops a vector's names, and takes longer than many a fit.

as_utf8 <- function(text) {
  # In the C locale enc2utf8() would spell out the bytes of text that is UTF-8 already.
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(unmarked) && !l10n_info()[["Latin-1"]]) Encoding(text)[unmarked] <- "UTF-8"
  enc2utf8(text)
}

json_strings <- function(text) {
  text <- as_utf8(text)
  if (any(grepl("[\"\\\\\\x01-\\x1f]", text, perl = TRUE))) {
    text <- gsub("([\"\\\\])", "\\\\\\1", text, perl = TRUE)
    for (code in 1:31) text <- gsub(intToUtf8(code), sprintf("\\u%04x", code), text, fixed = TRUE)
  }
  sprintf("\"%s\"", text)
}

json_scalars <- function(values) {
  if (is.logical(values)) {
    text <- ifelse(values, "true", "false")
  } else if (is.numeric(values)) {
    text <- ifelse(is.infinite(values), sprintf("\"%s\"", values), sprintf("%.17g", as.double(values)))
  } else {
    text <- json_strings(as.character(values))
  }
  text[is.na(values)] <- "null"
  text
}

# Whatever has names is an object, and a vector of length 1 is a scalar. `other` gives the text for a data frame or
# for anything that is no vector.
to_json <- function(value, other = function(value) json_strings(class(value)[1]), gap = "") {
  if (is.null(value)) return("null")
  if (is.data.frame(value) || !(is.list(value) || is.atomic(value))) return(other(value))
  if (is.matrix(value)) value <- lapply(seq_len(nrow(value)), function(row) I(unname(value[row, ])))
  parts <- if (is.list(value)) vapply(value, to_json, "", other, gap) else json_scalars(value)
  if (!is.null(names(value))) {
    return(paste0("{", paste(sprintf("%s%s: %s", gap, json_strings(names(value)), parts), collapse = ","), "}"))
  }
  if (is.atomic(value) && length(value) == 1 && !inherits(value, "AsIs")) return(parts)
  paste0("[", paste(parts, collapse = ", "), "]")
}

utf8_text <- function(bytes) {
  text <- rawToChar(bytes)
  Encoding(text) <- "UTF-8"
  text
}

from_json <- function(bytes) jsonlite::parse_json(utf8_text(bytes))

`%||%` <- function(value, otherwise) if (is.null(value)) otherwise else value
