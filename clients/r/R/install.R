# Finding the covlab program, and installing it.

installed_folder <- function() file.path(tools::R_user_dir("covlab"), "program")

# pip leaves its command in an environment that R may not have on its PATH.
from_pip <- function() {
  of_reticulate <- dirname(dirname(Sys.getenv("RETICULATE_PYTHON")))
  homes <- c(Sys.getenv(c("VIRTUAL_ENV", "CONDA_PREFIX")), of_reticulate, "~/.local")
  path.expand(file.path(homes[nzchar(homes)], "bin", "covlab"))
}

covlab_program <- function() {
  stated <- Sys.getenv("COVLAB_PROGRAM")
  places <- c(file.path(installed_folder(), "bin", "covlab"), "covlab", from_pip())
  for (place in if (nzchar(stated)) path.expand(stated) else places) {
    found <- if (grepl("/", place, fixed = TRUE)) place else unname(Sys.which(place))
    if (file.access(found, 1) == 0 && !dir.exists(found)) return(normalizePath(found))
  }
  where <- if (nzchar(stated)) sprintf("at %s, which COVLAB_PROGRAM names", stated) else "on the PATH"
  fail(is_input = FALSE, paste0(
    "There is no covlab program ", where, ". Give its archive to covlab_install(), or pip install its wheel. In ",
    "covlab's source, `scripts/study configs/table1.json` builds it as build/covlab; set COVLAB_PROGRAM to that file."
  ))
}

covlab_install <- function(archive) {
  if (Sys.info()[["sysname"]] != "Linux") fail("covlab's program needs Linux.", is_input = FALSE)
  new <- paste0(installed_folder(), ".", Sys.getpid())
  dir.create(new, recursive = TRUE)
  on.exit(unlink(new, recursive = TRUE))
  file <- absolute(archive)
  if (grepl("^(https?|file)://", archive)) {
    utils::download.file(archive, file <- file.path(new, "archive.tar.gz"), mode = "wb", quiet = TRUE)
  }
  if (file.exists(file)) suppressWarnings(utils::untar(file, exdir = new))
  program <- Filter(file.exists, file.path(list.dirs(new, recursive = FALSE), "bin", "covlab"))
  said <- if (length(program) == 1) attempt(system2(program, "--version", stdout = TRUE))
  if (!isTRUE(startsWith(said[1] %||% "", "covlab "))) {
    fail(paste(archive, "is no archive of covlab for this machine. In covlab's source, `scripts/archive` makes one."))
  }
  unlink(installed_folder(), recursive = TRUE)
  file.rename(dirname(dirname(program)), installed_folder())
  message("Installed ", said, " in ", installed_folder())
  invisible(file.path(installed_folder(), "bin", "covlab"))
}

covlab_configs <- function(name = NULL) {
  folder <- sub("\n$", "", utf8_text(call_covlab("configs")))
  if (is.null(name)) folder else file.path(folder, paste0(name, ".json"))
}
