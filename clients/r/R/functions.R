# Handing the user's functions to workers, with all that they use of this session.

# Its text is part of every study that has a function, so a change to it would make each a new study.
worker_script <- "here <- dirname(commandArgs(TRUE))
session <- readRDS(file.path(here, 'session.rds'))
.libPaths(session$libraries)
for (package in rev(session$packages)) library(package, character.only = TRUE)
saved <- readRDS(file.path(here, 'functions.rds'))
options(saved$options)
invisible(list2env(saved$globals, globalenv()))
covlab::covlab_serve(saved$functions)
"

model_options <- function() options("contrasts", "na.action")

checksum <- function(bytes) {
  file <- tempfile()
  on.exit(unlink(file))
  writeBin(bytes, file)
  substr(unname(tools::md5sum(file)), 1, 16)
}

# The user's environment that has this name; NULL if it is a package's or nobody's.
home_of <- function(name, environment) {
  while (!isNamespace(environment) && !identical(environment, emptyenv())) {
    if (exists(name, environment, inherits = FALSE)) return(if (!identical(environment, baseenv())) environment)
    if (identical(environment, globalenv())) break
    environment <- parent.env(environment)
  }
  NULL
}

names_in_formulas <- function(code) {
  if (!is.call(code)) return(character())
  if (identical(code[[1]], quote(`~`))) return(all.names(code))
  unlist(lapply(as.list(code), names_in_formulas))
}

# A name in a formula is mostly a column, so it counts only if it is a function or a single value.
names_used <- function(value) {
  environment <- environment(value)
  is_setting <- function(name) {
    home <- home_of(name, environment)
    !is.null(home) && (is.function(home[[name]]) || (is.atomic(home[[name]]) && length(home[[name]]) == 1))
  }
  if (!is.function(value)) return(Filter(is_setting, all.names(value)))
  own <- c(names(formals(value)), codetools::findFuncLocals(formals(value), body(value)))
  in_formulas <- Filter(is_setting, setdiff(names_in_formulas(body(value)), own))
  sort(unique(c(suppressWarnings(codetools::findGlobals(value)), in_formulas)), method = "radix")
}

# The global objects that a function uses, and a checksum that is the same in the next session. That of a saved
# function is not: it holds byte code, source references and all else in the function's environment.
trace_function <- function(fun, export) {
  globals <- list()
  seen <- list()
  of_name <- function(name, environment) {
    home <- home_of(name, environment)
    if (is.null(home) || any(vapply(seen, identical, TRUE, list(name, home)))) return(NULL)
    seen[[length(seen) + 1]] <<- list(name, home)
    if (identical(home, globalenv())) globals[name] <<- list(home[[name]])
    list(name, describe(if (name == "...") eval(quote(list(...)), home) else home[[name]]))
  }
  describe <- function(value) {
    if (typeof(value) == "closure" || inherits(value, "formula")) {
      code <- deparse(value, control = c("keepInteger", "showAttributes", "keepNA", "digits17"))
      if (!is.environment(environment(value)) || isNamespace(environment(value))) return(code)
      return(list(code, Filter(Negate(is.null), lapply(names_used(value), of_name, environment(value)))))
    }
    if (is.environment(value)) return(if (!nzchar(environmentName(value))) lapply(ls(value), of_name, value))
    if (is.list(value)) return(list(class(value), lapply(unclass(value), describe)))
    value
  }
  described <- list(describe(fun), lapply(export, of_name, globalenv()), describe(model_options()))
  header <- 1:14  # it has R's version
  list(globals = globals, checksum = checksum(serialize(described, NULL, version = 2)[-header]))
}

# Each part is a method or a DGP. One that holds a function comes back as a `worker`.
hand_to_workers <- function(parts, folder, export) {
  for (name in export) {
    if (!exists(name, globalenv(), inherits = FALSE)) fail(sprintf("export: there is no global object '%s'.", name))
  }
  saved <- list(functions = list(), globals = list(), options = model_options())
  served <- which(vapply(parts, function(part) is.list(part) && any(vapply(part, is.function, TRUE)), TRUE))
  for (k in served) {
    at <- Position(is.function, parts[[k]])
    traced <- trace_function(parts[[k]][[at]], export)
    saved$functions[[traced$checksum]] <- parts[[k]][[at]]
    saved$globals[names(traced$globals)] <- traced$globals
    parts[[k]] <- c(parts[[k]][-at], list("function" = traced$checksum))
    parts[[k]]$description <- parts[[k]][["description"]] %||% "an R function"
  }
  if (length(served) == 0) return(parts)
  home <- file.path(folder, paste0("functions-", checksum(charToRaw(toString(names(saved$functions))))))
  write_whole(file.path(home, "functions.rds"), serialize(saved, NULL))
  write_whole(file.path(home, "session.rds"), serialize(list(libraries = .libPaths(), packages = .packages()), NULL))
  script <- write_whole(file.path(home, "worker.R"), charToRaw(worker_script))
  for (k in served) parts[[k]]$worker <- c(file.path(R.home("bin"), "Rscript"), "--vanilla", script, script)
  parts
}
