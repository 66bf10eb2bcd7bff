# Frames: a JSON message and a table, as covlab reads and writes them.

frame_mark <- c(charToRaw("covlab\n"), as.raw(1))

coded <- function(type, codes, levels) {
  levels[is.na(levels)] <- "<NA>"
  list(about = list(type = type, levels = I(levels)), values = codes - 1)
}

# SPSS's own missing codes, which is.na() knows only when haven is loaded.
is_declared_missing <- function(column) {
  values <- as.vector(unclass(column))
  range <- attr(column, "na_range", exact = TRUE)
  values %in% attr(column, "na_values", exact = TRUE) |
    if (is.null(range)) FALSE else values >= range[1] & values <= range[2]
}

encode_column <- function(column) {
  if (is.factor(column)) return(coded("factor", as.integer(column), levels(column)))
  if (inherits(column, "integer64")) {
    text <- bit64::as.character.integer64(column)
    column <- if (any(abs(as.double(text)) >= 2^53, na.rm = TRUE)) text else as.double(text)
  }
  labels <- attr(column, "labels", exact = TRUE)
  is_missing <- as.vector(is.na(column)) | is_declared_missing(column)
  column <- replace(as.vector(unclass(column)), is_missing, NA)
  if (is.character(column)) {
    levels <- unique(column[!is_missing])
    return(coded("text", match(column, levels), levels))
  }
  about <- list(type = if (is.logical(column)) "logical" else "number")
  if (is.numeric(labels) && !is.null(names(labels))) {
    labels <- labels[is.finite(labels)]
    about <- c(about, list(codes = I(unname(labels)), labels = I(names(labels))))
  }
  list(about = about, values = column)
}

decode_column <- function(about, values) {
  values[is.na(values)] <- NA
  switch(about[["type"]] %||% "number",
    number = values,
    logical = values == 1,
    structure(as.integer(values) + 1L, levels = as.character(about[["levels"]]), class = "factor")
  )
}

# Columns of lists, and matrices of several columns, are left out.
to_frame <- function(message, table = NULL) {
  cells <- NULL
  if (!is.null(table)) {
    rows <- nrow(table)
    table <- lapply(as.list(table), function(column) if (inherits(column, "POSIXlt")) as.POSIXct(column) else column)
    is_plain <- function(column) is.atomic(column) && !is.complex(column) && length(column) == rows
    columns <- lapply(Filter(is_plain, table), encode_column)
    message$rows <- rows
    message$columns <- unname(Map(function(name, column) c(name = name, column$about), names(columns), columns))
    cells <- lapply(columns, function(column) writeBin(as.double(column$values), raw(), endian = "little"))
  }
  text <- charToRaw(if (length(message) == 0) "{}" else to_json(message))
  c(frame_mark, writeBin(length(text), raw(), endian = "little"), text, unlist(cells, use.names = FALSE))
}

# The message, with its `table`; NULL at the end of the connection.
read_frame <- function(connection) {
  mark <- readBin(connection, "raw", length(frame_mark))
  if (length(mark) == 0) return(NULL)
  if (!identical(mark, frame_mark)) {
    stop("covlab sent a frame of another version. Install the R package that came with it.", call. = FALSE)
  }
  message <- from_json(readBin(connection, "raw", readBin(connection, "integer", endian = "little")))
  columns <- lapply(message$columns, function(about) {
    decode_column(about, readBin(connection, "double", message$rows, endian = "little"))
  })
  names(columns) <- vapply(message$columns, `[[`, "", "name")
  message$table <- structure(columns, class = "data.frame", row.names = c(NA_integer_, -message$rows))
  message
}

table_in <- function(bytes) {
  connection <- rawConnection(bytes)
  on.exit(close(connection))
  read_frame(connection)$table
}
