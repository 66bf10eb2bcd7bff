\name{covlab_fit}
\alias{covlab_fit}
\alias{coef.covlab_fit}
\alias{confint.covlab_fit}
\alias{glance.covlab_fit}
\alias{logLik.covlab_fit}
\alias{nobs.covlab_fit}
\alias{predict.covlab_fit}
\alias{print.covlab_fit}
\alias{print.summary.covlab_fit}
\alias{summary.covlab_fit}
\alias{tidy.covlab_fit}
\alias{vcov.covlab_fit}
\alias{glance}
\alias{tidy}
\title{Fit a model to one data set}
\description{
  Fits a config's model. The result has methods for \code{print}, \code{summary}, \code{coef}, \code{vcov},
  \code{confint}, \code{logLik}, \code{nobs}, \code{predict}, \code{tidy} and \code{glance}. They cover every estimated
  quantity, derived ones too.
}
\usage{
covlab_fit(config, data, method = NULL, out = NULL, level = NULL, test = NULL,
           seed = NULL, threads = NULL, read = list())
\method{confint}{covlab_fit}(object, parm, level = NULL, ...)
\method{predict}{covlab_fit}(object, newdata = NULL, joint = NULL, of = NULL, ...)
\method{tidy}{covlab_fit}(x, conf.int = FALSE, conf.level = NULL, ...)
}
\arguments{
  \item{config}{a list with the keys of a covlab config, or the path of one.}
  \item{data, newdata}{a data frame, or the path of a data file. A factor keeps the order of its levels.}
  \item{method}{the name of one of the config's methods; the first by default.}
  \item{out}{a folder in which to save the fit.}
  \item{level, conf.level}{of the intervals. Percentile and credible ones can have only the level of the fit.}
  \item{test}{nulls for Wald tests, such as \code{"a == 0 && b == c"}.}
  \item{seed}{for the bootstrap and the samplers.}
  \item{threads}{how many; all cores by default.}
  \item{read}{options for a data file, such as \code{list(decimal = "comma")}.}
  \item{object, x}{a fit.}
  \item{parm}{the names or positions of parameters; all by default.}
  \item{joint}{outcomes whose joint probabilities are wanted.}
  \item{of}{formulas that a custom model is to compute, such as \code{"p = Phi(mu)"}.}
  \item{conf.int}{whether to add the intervals.}
  \item{...}{not used.}
}
\value{
  A list with the \code{status}, the \code{message}, a data frame of all \code{coefficients}, and the \code{details} of
  covlab's saved fit. A fit with a message warns, and one with no estimates is an error.
}
\examples{
if (nzchar(Sys.which("covlab"))) {
  outcome <- list(name = "am", type = "binary", on = "wt")
  model <- list(family = "probit", outcomes = list(outcome))
  summary(covlab_fit(list(model = model), mtcars))
}
}
