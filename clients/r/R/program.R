# Calling the covlab program, and reading the tables that it writes.

text_columns <- c("method", "parameter", "status", "message", "test", "criterion", "statistic", "reference", "quantity")
wrong_input <- 2
milliseconds_to_stop <- 10000
bar_width <- 30

fail <- function(text, is_input = TRUE) {
  stop(errorCondition(text, class = c(if (is_input) "covlab_input_error", "covlab_error")))
}

warn <- function(text) warning(warningCondition(text, class = "covlab_warning"))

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

# processx draws a name for each process.
keeping_seed <- function(work) {
  home <- globalenv()
  seed <- home$.Random.seed
  on.exit({
    home$.Random.seed <- seed
    if (is.null(seed)) rm(".Random.seed", envir = home)
  })
  work
}

# A message names the key in the user's list, and the row of a data frame, in place of a line of a file of ours.
in_users_terms <- function(text, words) {
  for (file in grep("/config-[0-9a-f]{16}[.]json$", words, value = TRUE)) {
    places <- gregexpr(sprintf("\\Q%s\\E(, line \\d+(, \\S*[^\\s:),])?)?", file), text, perl = TRUE)
    regmatches(text, places) <- lapply(regmatches(text, places), function(found) {
      keys <- sub("^(, line \\d+(, )?)?", "", substring(found, nchar(file) + 1))
      counts <- gregexpr("(?<=\\[)\\d+(?=\\])", keys, perl = TRUE)
      regmatches(keys, counts) <- lapply(regmatches(keys, counts), function(k) sprintf("[%d]", as.integer(k) + 1L))
      ifelse(nzchar(keys), chartr(".", "$", keys), "the config")
    })
  }
  gsub("the data frame, line ", "the data frame, row ", text, fixed = TRUE)
}

# Its standard output, as bytes. After Ctrl-C, covlab saves its work before the interrupt goes on.
call_covlab <- function(words, progress = FALSE, statuses = 0, within = NULL) {
  output <- tempfile()
  listener <- new_listener(progress)
  process <- keeping_seed(processx::process$new(covlab_program(), c(words, "--events"), stdout = output, stderr = "|",
                                                encoding = "UTF-8", wd = within))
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
  heard <- lapply(listener$heard(), in_users_terms, words)
  for (text in heard$warning) warn(text)
  if (!is.null(heard$error) || !status %in% statuses) {
    said <- heard$error %||% heard$printed %||% paste("covlab ended with status", status)
    fail(paste(said, collapse = "\n"), status == wrong_input)
  }
  for (line in heard$printed) message(line)
  read_bytes(output)
}

table_from <- function(words) {
  with_scratch(function(folder) read_table(write_whole(file.path(folder, "table.csv"), call_covlab(words))))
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
