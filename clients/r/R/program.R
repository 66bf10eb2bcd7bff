# Finding the covlab program, calling it, and reading the tables that it writes.

text_columns <- c("method", "parameter", "status", "message", "test", "criterion", "statistic", "reference", "quantity")
wrong_input <- 2
milliseconds_to_stop <- 10000
bar_width <- 30

fail <- function(text, is_input = TRUE) {
  stop(errorCondition(text, class = c(if (is_input) "covlab_input_error", "covlab_error")))
}

warn <- function(text) warning(warningCondition(text, class = "covlab_warning"))

covlab_program <- function() {
  stated <- Sys.getenv("COVLAB_PROGRAM")
  found <- unname(Sys.which(if (nzchar(stated)) path.expand(stated) else "covlab"))
  if (nzchar(found) && !dir.exists(found)) return(normalizePath(found))
  where <- if (nzchar(stated)) sprintf("at %s, which COVLAB_PROGRAM names", stated) else "on the PATH"
  fail(is_input = FALSE, paste0(
    "There is no covlab program ", where, ". In covlab's source, `scripts/study configs/table1.json` builds it as ",
    "build/covlab. Set COVLAB_PROGRAM to that file, or install it with `cmake --install build --prefix ~/.local`."
  ))
}

absolute <- function(path) {
  path <- path.expand(path)
  if (startsWith(path, "/")) path else file.path(getwd(), path)
}

read_bytes <- function(path) readBin(path, "raw", file.size(path))

with_scratch <- function(work) {
  folder <- tempfile("covlab")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  work(folder)
}

# NULL and FALSE are left out, and a vector repeats its flag.
flags <- function(options) {
  unlist(use.names = FALSE, Map(function(name, value) {
    flag <- paste0("--", chartr("_", "-", name))
    if (is.logical(value)) return(flag[isTRUE(value)])
    sprintf("%s=%s", flag, if (is.numeric(value)) sprintf("%.17g", value) else as.character(value))
  }, names(options), options))
}

# Hears what covlab writes to standard error.
new_listener <- function(progress) {
  heard <- list()
  bar_length <- 0
  end_bar <- function() {
    if (bar_length > 0) message("")
    bar_length <<- 0
  }
  hear <- function(line) {
    is_event <- startsWith(line, "{\"covlab\":")
    event <- if (is_event) jsonlite::parse_json(line) else list(covlab = "printed", text = line)
    if (event$covlab %in% c("warning", "error", "printed")) {
      heard[[event$covlab]] <<- c(heard[[event$covlab]], event$text)
    } else if (progress && event$covlab == "progress") {
      bar <- sprintf("\r[%-*s] %s", bar_width, strrep("#", floor(bar_width * event$share)), event$text)
      message(sprintf("%-*s", bar_length, bar), appendLF = FALSE)
      bar_length <<- nchar(bar)
    } else if (progress) {
      end_bar()
      message(event$text)
    }
  }
  list(hear = hear, end_bar = end_bar, heard = function() heard)
}

# Its standard output, as bytes. After Ctrl-C, covlab saves its work before the interrupt goes on.
call_covlab <- function(words, progress = FALSE, statuses = 0) {
  output <- tempfile()
  listener <- new_listener(progress)
  process <- processx::process$new(covlab_program(), c(words, "--events"), stdout = output, stderr = "|",
                                   encoding = "UTF-8")
  on.exit({
    listener$end_bar()
    if (process$is_alive() && process$signal(tools::SIGTERM)) process$wait(milliseconds_to_stop)
    process$kill()
    unlink(output)
  })
  while (process$is_incomplete_error()) {
    process$poll_io(200)
    for (line in Filter(nzchar, process$read_error_lines())) listener$hear(line)
  }
  process$wait()
  listener$end_bar()
  status <- process$get_exit_status()
  heard <- listener$heard()
  for (text in heard$warning) warn(text)
  if (!is.null(heard$error) || !status %in% statuses) {
    said <- heard$error %||% heard$printed %||% paste("covlab ended with status", status)
    fail(paste(said, collapse = "\n"), status == wrong_input)
  }
  for (line in heard$printed) message(line)
  read_bytes(output)
}

# One of covlab's CSV files, without the apostrophes that keep a spreadsheet from running its text.
read_table <- function(path) {
  unguarded <- function(text) sub("^'(?='*[-=+@\t\r])", "", text, perl = TRUE)
  table <- utils::read.csv(path, colClasses = "character", check.names = FALSE, na.strings = character(),
                           encoding = "UTF-8")
  names(table) <- unguarded(names(table))
  for (k in seq_along(table)) {
    numbers <- suppressWarnings(as.double(table[[k]]))
    is_text <- names(table)[k] %in% text_columns || any(is.na(numbers) & nzchar(table[[k]]))
    table[[k]] <- if (is_text) unguarded(table[[k]]) else numbers
  }
  if ("fixed" %in% names(table)) table$fixed <- table$fixed == 1
  table
}
