\name{covlab_program}
\alias{covlab_program}
\alias{covlab_read_config}
\title{The covlab program and its configs}
\description{
  \code{covlab_program} finds the program that the environment variable \env{COVLAB_PROGRAM} names, or else
  \command{covlab} on the \env{PATH}. \code{covlab_read_config} reads a config file, to be changed before it is run.
}
\usage{
covlab_program()
covlab_read_config(path)
}
\arguments{
  \item{path}{a config file.}
}
\details{
  The program's errors have the class \code{covlab_error}, and also \code{covlab_input_error} when the config or the
  data are wrong. Its warnings have the class \code{covlab_warning}.
}
\value{
  A path, and a list.
}
\examples{
try(covlab_program())
}
