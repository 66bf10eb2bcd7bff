# Running a study, and reading its folder.

run_tables <- c("estimates", "fits", "summary", "methods", "differences", "tests", "criteria", "statistics")

joined <- function(path, designs) {
  if (!file.exists(path)) return(data.frame())
  table <- read_table(path)
  varied <- designs[setdiff(names(designs), c("design", "replications"))]
  clash <- names(varied) %in% names(table)
  names(varied)[clash] <- paste0(names(varied)[clash], "_design")
  columns <- c(table[1], lapply(varied, `[`, match(table$design, designs$design)), table[-1])
  structure(columns, class = "data.frame", row.names = seq_len(nrow(table)))
}

covlab_read_run <- function(folder) {
  folder <- absolute(folder)
  if (!file.exists(file.path(folder, "summary.csv"))) {
    fail(sprintf("%s has no summary.csv. Give the folder of a finished run.", folder))
  }
  read_text <- function(path) utf8_text(read_bytes(path))
  designs <- read_table(file.path(folder, "designs.csv"))
  tables <- lapply(file.path(folder, paste0(run_tables, ".csv")), joined, designs)
  files <- c(file.path(folder, "table.tex"), list.files(file.path(folder, "tables"), "[.]tex$", full.names = TRUE))
  latex <- stats::setNames(lapply(files, read_text), tools::file_path_sans_ext(basename(files)))
  run <- list(folder = folder, text = read_text(file.path(folder, "table.md")), latex = latex, designs = designs)
  solved <- file.path(folder, "solve.csv")
  run$solve <- if (file.exists(solved)) read_table(solved) else data.frame()
  structure(c(run, stats::setNames(tables, run_tables)), class = "covlab_run")
}

covlab_run <- function(config, out, methods = NULL, dgp = NULL, replications = NULL, seed = NULL, threads = NULL,
                       extend = FALSE, redo = NULL, redo_failed = NULL, export = NULL, progress = interactive()) {
  if (is.logical(c(redo, redo_failed))) fail("redo and redo_failed take the names of methods.")
  folder <- absolute(out)
  file <- config_file(config, file.path(folder, "inputs"), basename(folder), methods, dgp, export)
  options <- list(out = folder, replications = replications, seed = seed, threads = threads, extend = extend,
                  redo = redo, redo_failed = redo_failed)
  text <- call_covlab(c("run", file, flags(options)), progress)
  run <- covlab_read_run(folder)
  run$text <- utf8_text(text)
  run
}

covlab_solve <- function(config, out, ..., replications = NULL, methods = NULL, dgp = NULL, seed = NULL, threads = NULL,
                         export = NULL, progress = interactive()) {
  if (inherits(config, "covlab_fit")) config <- list(study = list(from = config))
  if (is.character(config)) config <- covlab_read_config(config)
  config$study$solve <- utils::modifyList(as.list(config$study[["solve"]]), list(...))
  config$study$replications <- replications %||% config$study[["replications"]] %||% 1000
  covlab_run(config, out, methods, dgp, seed = seed, threads = threads, export = export, progress = progress)$solve
}

is_from_fit <- function(config) !is.null(config$study[["from"]]) || inherits(config$study[["truth"]], "covlab_fit")

covlab_simulate <- function(config, dgp = NULL, design = 1, replication = 1, seed = NULL, export = NULL) {
  # A study needs a method, though none is called here.
  methods <- if (is.list(config) && !any(c("model", "methods") %in% names(config)) && !is_from_fit(config)) {
    list(none = identity)
  }
  options <- list(design = design, replication = replication, seed = seed, frame = TRUE)
  with_scratch(function(scratch) {
    table_in(call_covlab(c("simulate", config_file(config, scratch, "study", methods, dgp, export), flags(options))))
  })
}

covlab_report <- function(run) {
  page <- file.path(run$folder, "report.html")
  utils::browseURL(page)
  invisible(page)
}

print.covlab_run <- function(x, ...) {
  chkDots(...)
  cat(x$text)
  invisible(x)
}
