\name{covlab_fit}
\alias{covlab_fit}
\alias{covlab_config}
\alias{print.covlab_config}
\title{Fit a model to one data set}
\description{
  \code{covlab_fit} fits a formula, or a config's model. The result has the \link[=covlab_methods]{usual methods}.
  \code{covlab_config} gives the config that a formula stands for, which prints as JSON.
}
\usage{
covlab_fit(config, data, method = NULL, out = NULL, level = NULL, test = NULL,
           seed = NULL, threads = NULL, read = list(), ...)
covlab_config(formula, data, ..., read = list())
}
\arguments{
  \item{config}{a formula or a list of them; a list with the keys of a covlab config; or the path of one.}
  \item{formula}{a formula, or a list with one for each equation.}
  \item{data}{a data frame, or the path of a data file. A factor keeps the order of its levels.}
  \item{method}{the name of one of the config's methods; the first by default.}
  \item{out}{a folder in which to save the fit.}
  \item{level}{of the intervals.}
  \item{test}{nulls for Wald tests, such as \code{"a == 0 && b == c"}.}
  \item{seed}{for the bootstrap and the samplers.}
  \item{threads}{how many; all cores by default.}
  \item{read}{options for a data file, such as \code{list(decimal = "comma")}.}
  \item{...}{with a formula, keys of a model, its data, an outcome or a method, such as \code{family}, \code{type},
    \code{situation}, \code{alternative}, \code{person}, \code{cluster}, \code{random} and \code{se}.}
}
\details{
  With a \code{situation} the outcome is a choice in long data, and the formula is
  \code{choice ~ generic | individual | specific}. Only the second part brings the alternatives' constants.
  A formula names columns of the data, and no other objects.
}
\value{
  A list with the \code{status}, the \code{message}, a data frame of all \code{coefficients}, the \code{config}, and the
  \code{details} of covlab's saved fit. A fit with a message warns, and one with no estimates is an error.
}
\examples{
if (!inherits(try(covlab_program(), silent = TRUE), "try-error")) {
  summary(covlab_fit(am ~ wt, mtcars, family = "logit"))
  covlab_config(list(vs ~ hp, mpg ~ wt * factor(am)), mtcars)
}
}
