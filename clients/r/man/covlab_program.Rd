\name{covlab_program}
\alias{covlab_program}
\alias{covlab_install}
\alias{covlab_configs}
\alias{covlab_read_config}
\title{The covlab program and its configs}
\description{
  \code{covlab_program} finds the program that the environment variable \env{COVLAB_PROGRAM} names. Without that it
  takes the one from \code{covlab_install}, or \command{covlab} on the \env{PATH}, or the one that pip has installed.
  \code{covlab_install} unpacks the program's archive into R's folder for the user's data. \code{covlab_configs} finds
  the configs that come with the program, and \code{covlab_read_config} reads one, to be changed before it is run.
}
\usage{
covlab_program()
covlab_install(archive)
covlab_configs(name = NULL)
covlab_read_config(path)
}
\arguments{
  \item{archive}{the path or the URL of a file such as \file{covlab-0.2.0-linux-x86_64.tar.gz}.}
  \item{name}{of a config, such as \code{"table1"}; without it, their folder.}
  \item{path}{a config file.}
}
\details{
  The program's errors have the class \code{covlab_error}, and also \code{covlab_input_error} when the config or the
  data are wrong. Its warnings have the class \code{covlab_warning}.
}
\value{
  A path, or the config as a list.
}
\examples{
if (!inherits(try(covlab_program(), silent = TRUE), "try-error")) {
  covlab_read_config(covlab_configs("table1"))$study$replications
}
}
