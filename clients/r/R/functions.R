# Handing the user's functions to workers, with all that they use of the calling R process.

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

# The formulas in some code, those in its strings too. Of a piece that is to be pasted, the calls that are whole count.
formulas_in <- function(code) {
  if (is.character(code)) {
    calls <- regmatches(code, gregexpr("[[:alpha:].][[:alnum:]._]*(\\((?:[^()]++|(?1))*\\))", code, perl = TRUE))
    is_whole <- grepl("~", code, fixed = TRUE)
    texts <- c(code[is_whole], sprintf("~ %s", unlist(calls[!is_whole | !vapply(code, parses, TRUE)])))
    return(Filter(is.call, lapply(Filter(parses, texts), str2lang)))
  }
  if (is.call(code) && identical(code[[1]], quote(`~`))) return(list(code))
  if (is.call(code) || is.list(code)) unlist(lapply(as.list(code), formulas_in), recursive = FALSE)
}

parses <- function(text) !is.null(attempt(str2lang(text)))

# The names that stand where a column seldom does: after a call's first argument, or before a subscript.
settings_in <- function(code) {
  if (!is.call(code)) return(character())
  operator <- deparse(code[[1]], nlines = 1)
  arguments <- as.list(code)[-1]
  own <- if (operator %in% c("[", "[[", "$")) arguments[1] else if (grepl("^[[:alpha:].%]", operator)) arguments[-1]
  c(unlist(lapply(own, all.vars)), unlist(lapply(arguments, settings_in)))
}

# A name in a formula is mostly a column, so it counts only if it is a function, a single value or a setting.
names_in_formulas <- function(code, environment, own = character()) {
  formulas <- formulas_in(code)
  settings <- unlist(lapply(formulas, settings_in))
  Filter(function(name) {
    home <- home_of(name, environment)
    !is.null(home) &&
      (name %in% settings || is.function(home[[name]]) || (is.atomic(home[[name]]) && length(home[[name]]) == 1))
  }, setdiff(unlist(lapply(formulas, all.names)), own))
}

names_used <- function(value) {
  environment <- environment(value)
  if (!is.function(value)) return(names_in_formulas(value, environment))
  own <- c(names(formals(value)), codetools::findFuncLocals(formals(value), body(value)))
  globals <- suppressWarnings(codetools::findGlobals(value))
  is_text <- function(one) is.character(one) && any(grepl("~", one, fixed = TRUE))
  texts <- Filter(is_text, lapply(setdiff(globals, "..."), function(name) home_of(name, environment)[[name]]))
  in_formulas <- names_in_formulas(c(list(body(value)), Filter(is.character, formals(value)), texts), environment, own)
  sort(unique(c(globals, in_formulas)), method = "radix")
}

# The global objects that a function uses, and a checksum that is the same in the next session. That of a saved
# function is not: it holds byte code, source references and all else in the function's environment.
trace_function <- function(fun, export, options = NULL) {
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
  in_options <- names_in_formulas(Filter(is.character, as.list(options)), environment(fun) %||% globalenv())
  described <- c(described, lapply(in_options, of_name, environment(fun)))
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
    traced <- trace_function(parts[[k]][[at]], export, parts[[k]][["options"]])
    saved$functions[[traced$checksum]] <- parts[[k]][[at]]
    attr(saved$functions, "globals")[[traced$checksum]] <- as.character(names(traced$globals))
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
