# The worker's side: it answers covlab's calls until there are no more.

interrupted_status <- 130

# Each is opened for one frame, so that a function may close all connections.
receive <- function() {
  connection <- file("/dev/fd/3", "rb", raw = TRUE)
  on.exit(close(connection))
  read_frame(connection)
}

send <- function(frame) {
  force(frame)
  connection <- file("/dev/fd/4", "wb", raw = TRUE)
  on.exit(close(connection))
  writeBin(frame, connection)
}

answer <- function(fun, request, generator) {
  draws <- request$call == "draw"
  offered <- if (draws) list(truth = request$truth, covariates = request$table) else list(level = request$level)
  offered <- c(request$options, offered, list(seed = request$seed), request$truth)
  is_wanted <- names(offered) %in% c(names(formals(fun))[-1], names(request$options)) & !duplicated(names(offered))
  # The call holds names and not data, which keeps a model's `call` and an error's message short.
  arguments <- c(list(if (draws) request$rows else quote(request$table)), offered[is_wanted])
  warnings <- character()
  withCallingHandlers({
    set.seed(request$seed, generator[1], generator[2], generator[3])
    cpu_start <- proc.time()
    start <- Sys.time()
    result <- do.call("fun", arguments)
    seconds <- as.double(Sys.time()) - as.double(start)
    cpu_used <- summary(proc.time() - cpu_start)
    reply <- if (!draws) as_message(covlab_reply(result))
  }, warning = function(warning) {
    warnings <<- c(warnings, conditionMessage(warning))
    tryInvokeRestart("muffleWarning")
  })
  if (draws) {
    if (is.null(names(result) %||% colnames(result)) || !(is.list(result) || is.matrix(result))) {
      stop("the DGP returned a ", class(result)[1], " with no named columns; return a data frame", call. = FALSE)
    }
    return(to_frame(list(), as.data.frame(result, check.names = FALSE)))
  }
  reply$message <- unname(c(reply[["message"]], unique(warnings)))
  reply$seconds <- seconds
  reply$cpu_seconds <- cpu_used[[1]] + cpu_used[[2]]
  to_frame(reply)
}

# A function sees only the global objects that are in its checksum, and not those of the others.
globals_switch <- function(by_function) {
  all <- mget(unique(as.character(unlist(by_function))), globalenv())
  current <- NULL
  function(name) {
    if (length(by_function) < 2 || identical(name, current)) return(invisible())
    current <<- name
    rm(list = intersect(names(all), ls(globalenv(), all.names = TRUE)), envir = globalenv())
    list2env(all[by_function[[name]]], globalenv())
  }
}

covlab_serve <- function(functions) {
  if (!nzchar(Sys.getenv("COVLAB_PROTOCOL"))) {
    fail("covlab_serve() waits for covlab, which must start this script: name it as a \"worker\" in a config.")
  }
  if (is.function(functions)) functions <- list(functions)
  generator <- RNGkind()
  switch_to <- globals_switch(attr(functions, "globals"))
  send(to_frame(list(functions = I(as.character(names(functions))))))
  tryCatch(repeat {
    request <- receive()
    if (is.null(request)) break
    fun <- functions[[if (nzchar(request[["function"]])) request[["function"]] else 1]]
    switch_to(request[["function"]])
    send(tryCatch(answer(fun, request, generator), error = function(error) {
      call <- conditionCall(error)
      place <- if (is.call(call) && !identical(call[[1]], quote(fun))) sprintf(" (in %s)", deparse(call, nlines = 1))
      to_frame(list(status = "failed", message = paste0(conditionMessage(error), place)))
    }))
  }, interrupt = function(interrupt) quit("no", interrupted_status))
  invisible()
}
