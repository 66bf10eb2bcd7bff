# What a fit says of some rows.

predict.covlab_fit <- function(object, newdata = NULL, joint = NULL, of = NULL,
                               type = c("all", "response", "link", "class", "probs"),
                               interval = c("none", "confidence", "prediction"), level = NULL,
                               se.fit = FALSE, ...) { # nolint: object_name_linter.
  chkDots(...)
  type <- match.arg(type)
  interval <- match.arg(interval)
  options <- list(joint = joint, of = of, type = if (type != "probs") type, level = level, frame = TRUE,
                  interval = if (se.fit && interval == "none") "confidence" else interval)
  table <- table_in(call_on_fit(object, "predict", newdata, options))
  if (type == "all") return(table)
  if (type == "probs") table <- table[grepl("^((se|lower|upper)\\()?P\\(", names(table))]
  if (length(table) == 0) fail("no outcome has levels, so there are no probabilities. Ask for another type.")
  table <- with_row_names(table, newdata %||% object$data)
  errors <- startsWith(names(table), "se(")
  if (interval == "none") table <- table[!grepl("^(lower|upper)\\(", names(table))]
  fit <- simplified(table[!startsWith(names(table), "se(")])
  if (sum(errors) == 1 && isTRUE(ncol(fit) == 3)) colnames(fit) <- c("fit", "lwr", "upr")
  if (se.fit) list(fit = fit, se.fit = simplified(table[startsWith(names(table), "se(")])) else fit
}

with_row_names <- function(table, data) {
  if (is.data.frame(data) && nrow(data) == nrow(table)) rownames(table) <- rownames(data)
  table
}

# A vector for one column, as lm gives, and a matrix for several of numbers.
simplified <- function(table) {
  if (length(table) == 1) return(stats::setNames(table[[1]], rownames(table)))
  if (all(vapply(table, is.numeric, TRUE))) as.matrix(table) else table
}

fitted.covlab_fit <- function(object, ...) {
  chkDots(...)
  predict(object, type = "response")
}

residuals.covlab_fit <- function(object, type = "response", ...) {
  chkDots(...)
  if (!identical(type, "response")) fail("type: covlab has only \"response\", what is observed less what is fitted.")
  table <- table_in(call_on_fit(object, "predict", NULL, list(type = "residual", frame = TRUE)))
  simplified(with_row_names(table, object$data))
}

simulate.covlab_fit <- function(object, nsim = 1, seed = NULL, newdata = NULL, ...) {
  chkDots(...)
  seed <- seed %||% sample.int(.Machine$integer.max, 1)
  if (!is.null(newdata)) object[c("data", "read")] <- list(newdata, list())
  outcomes <- vapply(object$details$model$outcomes, `[[`, "", "name")
  drawn <- with_scratch(function(scratch) {
    file <- config_file(list(study = list(from = object, replications = nsim, seed = seed)), scratch, "study")
    lapply(seq_len(nsim), function(k) {
      table <- table_in(call_covlab(c("simulate", file, flags(list(replication = k, frame = TRUE)))))
      with_row_names(table[intersect(outcomes, names(table))], object$data)
    })
  })
  names(drawn) <- paste0("sim_", seq_len(nsim))
  if (length(outcomes) == 1) drawn <- with_row_names(list2DF(lapply(drawn, `[[`, 1)), object$data)
  structure(drawn, seed = seed)
}
