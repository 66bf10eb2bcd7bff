# From a config of lists, functions and data frames to the files that covlab reads.

covlab_read_config <- function(path) from_json(call_covlab(c("config", absolute(path))))

write_whole <- function(path, bytes) {
  dir.create(dirname(path), showWarnings = FALSE, recursive = TRUE)
  partial <- paste0(path, ".", Sys.getpid())
  writeBin(bytes, partial)
  file.rename(partial, path)
  path
}

# The name holds a checksum, so nothing that an earlier run used is lost.
save_input <- function(folder, name, bytes) write_whole(file.path(folder, sprintf(name, checksum(bytes))), bytes)

data_file <- function(data, folder) {
  if (is.character(data) && length(data) == 1) return(absolute(data))
  save_input(folder, "data-%s.frame", to_frame(list(source = "the data frame"), as.data.frame(data)))
}

as_part <- function(part) if (is.function(part)) list("function" = part) else part

# A method has its name as `name`, or from the list.
named_methods <- function(methods) {
  if (is.function(methods) || !all(vapply(methods, function(one) is.list(one) || is.function(one), TRUE))) {
    fail("methods: give a list of methods, such as list(ml = list(), mine = my_function).")
  }
  add_name <- function(method, name) c(if (nzchar(name)) list(name = name), as_part(method))
  unname(Map(add_name, methods, names(methods) %||% character(length(methods))))
}

# What the config needs is written to `folder`.
config_file <- function(config, folder, title, methods = NULL, dgp = NULL, export = NULL) {
  if (is.character(config)) {
    if (is.null(methods) && is.null(dgp)) return(absolute(config))
    title <- tools::file_path_sans_ext(basename(config))
    config <- covlab_read_config(config)
  }
  if (!is.list(config) || is.data.frame(config)) fail("config: give a list or a file's path. The data come second.")
  config <- unclass(config)
  config$title <- config[["title"]] %||% title
  config$folder <- absolute(config[["folder"]] %||% ".")
  if (is.list(config[["study"]])) config$study <- with_sources(config$study, folder)
  dgp <- dgp %||% config[["study"]][["dgp"]]
  methods <- c(named_methods(config[["methods"]]), named_methods(methods))
  parts <- hand_to_workers(c(methods, list(as_part(dgp))), folder, export)
  config$methods <- if (length(methods) > 0) parts[seq_along(methods)]
  if (!is.null(dgp)) config$study$dgp <- parts[[length(parts)]]
  as_path <- function(value) {
    if (is.data.frame(value)) return(json_strings(data_file(value, folder)))
    fail(sprintf("a config cannot hold a %s there. Use lists, numbers and text; a formula is text.", class(value)[1]))
  }
  save_input(folder, "config-%s.json", charToRaw(to_json(config, as_path, "\n")))
}

# A fit's folder, in which the fit names a file that has its data.
fit_folder <- function(fit, folder) {
  saved <- utf8_text(fit$saved)
  stated <- regexpr("(?<=\n  \"data\": \\{\n    \"file\": )[^\n]*(?=,\n)", saved, perl = TRUE)
  regmatches(saved, stated) <- json_strings(data_file(fit$data, folder))
  dirname(save_input(folder, "fit-%s/fit.json", charToRaw(saved)))
}

# A study may have a data frame for its covariates, and a fit for its truth.
with_sources <- function(study, folder) {
  if (is.data.frame(study[["covariates"]])) study$covariates <- list(list(file = study$covariates))
  if (inherits(study[["truth"]], "covlab_fit")) study[c("from", "truth")] <- list(study$truth, NULL)
  fit <- study[["from"]]
  if (!inherits(fit, "covlab_fit")) return(study)
  study$from <- fit_folder(fit, folder)
  for (key in intersect(c("truth", "vary"), names(Filter(length, study)))) {
    names(study[[key]]) <- full_names(fit, names(study[[key]]))
  }
  if (is.character(study$solve[["parameter"]])) study$solve$parameter <- full_names(fit, study$solve$parameter)
  study
}

is_formula <- function(config) {
  if (is.list(config)) return(length(config) > 0 && all(vapply(config, inherits, TRUE, "formula")))
  inherits(config, "formula") || (is.character(config) && all(grepl("~", config, fixed = TRUE) & !file.exists(config) &
                                                                !grepl("^~[^ ]*/|[.]json$", config)))
}

as_formulas <- function(formula) lapply(if (inherits(formula, "formula")) list(formula) else formula, stats::as.formula)

covlab_config <- function(formula, data, ..., read = list()) {
  keys <- list(...)
  if (!all(nzchar(names(keys) %||% character(length(keys))))) fail("give each further argument the name of a key.")
  formulas <- as_formulas(formula)
  one_sided <- function(value) if (inherits(value, "formula")) deparse1(value[[length(value)]]) else value
  keys <- c(list(formula = unname(vapply(formulas, deparse1, ""))), lapply(keys, one_sided))
  # Only R knows which factors are ordered.
  outcomes <- vapply(formulas, function(one) deparse1(one[[2]]), "")
  is_ordinal <- function(name) is.data.frame(data) && is.ordered(data[[name]]) && nlevels(data[[name]]) > 2
  if (is.null(keys[["type"]]) || !is.null(names(keys$type))) {
    for (name in setdiff(Filter(is_ordinal, outcomes), names(keys[["type"]]))) keys[["type"]][name] <- "ordinal"
  }
  with_scratch(function(scratch) {
    file <- save_input(scratch, "config-%s.json", charToRaw(to_json(keys)))
    text <- call_covlab(c("formula", file, data_file(data, scratch), flags(read)))
    structure(from_json(text), class = "covlab_config")
  })
}

print.covlab_config <- function(x, ...) {
  cat(jsonlite::prettify(to_json(unclass(x)), 2))
  invisible(x)
}
