\name{covlab_methods}
\alias{covlab_methods}
\alias{covlab_people}
\alias{glance}
\alias{tidy}
\alias{print.summary.covlab_fit}
\alias{anova.covlab_fit}
\alias{coef.covlab_fit}
\alias{confint.covlab_fit}
\alias{df.residual.covlab_fit}
\alias{fitted.covlab_fit}
\alias{formula.covlab_fit}
\alias{glance.covlab_fit}
\alias{logLik.covlab_fit}
\alias{nobs.covlab_fit}
\alias{predict.covlab_fit}
\alias{print.covlab_fit}
\alias{residuals.covlab_fit}
\alias{simulate.covlab_fit}
\alias{summary.covlab_fit}
\alias{tidy.covlab_fit}
\alias{update.covlab_fit}
\alias{vcov.covlab_fit}
\title{A fit as a model object}
\description{
  Beside these, a fit has \code{print}, \code{summary}, \code{coef}, \code{vcov}, \code{logLik}, \code{nobs},
  \code{df.residual}, \code{formula}, \code{fitted} and \code{glance}, and lmtest's \code{lrtest} and \code{coeftest}.
  They cover every estimated quantity, derived ones too. \code{covlab_people} gives each person's mean coefficients.
}
\usage{
\method{confint}{covlab_fit}(object, parm, level = NULL, ...)
\method{tidy}{covlab_fit}(x, conf.int = FALSE, conf.level = NULL, exponentiate = FALSE, ...)
\method{predict}{covlab_fit}(object, newdata = NULL, joint = NULL, of = NULL,
        type = c("all", "response", "link", "class", "probs"),
        interval = c("none", "confidence", "prediction"), level = NULL,
        se.fit = FALSE, ...)
\method{residuals}{covlab_fit}(object, type = "response", ...)
\method{simulate}{covlab_fit}(object, nsim = 1, seed = NULL, newdata = NULL, ...)
\method{update}{covlab_fit}(object, formula., ..., data = object$data)
\method{anova}{covlab_fit}(object, ..., test = c("Chisq", "LRT"))
covlab_people(fit)
}
\arguments{
  \item{object, x, fit}{a fit.}
  \item{parm}{the names or positions of parameters; all by default.}
  \item{level, conf.level}{of the intervals. Percentile and credible ones can have only the level of the fit.}
  \item{conf.int, exponentiate}{whether to add the intervals, and to take the exponential of them and the estimates.}
  \item{newdata, data}{a data frame, or the path of a data file; by default the data that were fitted.}
  \item{joint}{outcomes whose joint probabilities are wanted.}
  \item{of}{formulas that a custom model is to compute, such as \code{"p = Phi(mu)"}.}
  \item{type}{\code{"all"} is a data frame of every probability and mean. The others are as for \code{glm} and
    \code{polr}. A residual is what is observed, less the response.}
  \item{interval, se.fit}{whether to add limits or standard errors, by the delta method.}
  \item{nsim, seed}{how many sets of outcomes to draw, and from what seed. By default R's generator gives one.}
  \item{formula.}{changes to the formula, or a list of the config's keys that change.}
  \item{test}{either name is the likelihood-ratio test, adjusted for clusters, weights and a null on the boundary.}
  \item{...}{for \code{update}, arguments of \code{\link{covlab_fit}}; for \code{anova}, further fits. Elsewhere an
    argument here gets a warning.}
}
\value{
  As for other models. Predictions have a row for each row of the data, with \code{NA} where a column is missing.
}
\examples{
if (!inherits(try(covlab_program(), silent = TRUE), "try-error")) {
  fit <- covlab_fit(am ~ wt, mtcars, family = "logit")
  anova(fit, update(fit, . ~ . + hp))
  head(predict(fit, type = "response", interval = "confidence"))
  head(cbind(residuals(fit), simulate(fit, 2)))
  head(covlab_people(covlab_fit(weight ~ Time + (1 | Chick), ChickWeight)))
}
}
