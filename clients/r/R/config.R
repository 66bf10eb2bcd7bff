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
  config$title <- config[["title"]] %||% title
  config$folder <- absolute(config[["folder"]] %||% ".")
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
