\name{covlab_derive}
\alias{covlab_derive}
\alias{covlab_effects}
\alias{covlab_scenario}
\alias{covlab_loglik}
\alias{covlab_table}
\alias{print.covlab_text}
\title{More from a fit}
\description{
  Functions of the estimates, average effects and elasticities, the mean predictions before and after a change, the
  log-likelihood of other data, and several fits side by side. Nothing is estimated anew.
}
\usage{
covlab_derive(fit, ..., interval = NULL, level = NULL, draws = NULL, seed = NULL)
covlab_effects(fit, by, of = NULL, elasticity = NULL, from = NULL, to = NULL,
               where = NULL, level = NULL, data = NULL)
covlab_scenario(fit, set = NULL, where = NULL, drop = NULL, changed = NULL,
                money = NULL, of = NULL, interval = NULL, level = NULL,
                draws = NULL, seed = NULL, data = NULL)
covlab_loglik(fit, data)
covlab_table(..., parameters = NULL, digits = NULL, stars = FALSE, format = "text")
}
\arguments{
  \item{fit}{a fit.}
  \item{...}{formulas of the parameters, as text or one-sided; or fits. Either may have names.}
  \item{interval}{\code{"delta"}, \code{"krinsky_robb"}, or for a ratio \code{"fieller"}.}
  \item{level, draws, seed}{of the intervals.}
  \item{by, of}{the columns that change, and the conditions or formulas that respond.}
  \item{elasticity}{\code{TRUE}, \code{"average"} or \code{"aggregate"}.}
  \item{from, to}{the two values of a difference.}
  \item{where, drop}{conditions, as text: the rows that are averaged or set, and those that go.}
  \item{set}{a named vector of the columns' new formulas.}
  \item{data, changed}{the data, by default those that were fitted; and those of the scenario.}
  \item{money}{the marginal utility of money, as text.}
  \item{parameters, digits, stars}{the table's rows, decimals and marks of significance.}
  \item{format}{\code{"text"}, \code{"markdown"}, \code{"latex"} or \code{"csv"}.}
}
\value{
  A data frame, or the table's text.
}
\examples{
if (!inherits(try(covlab_program(), silent = TRUE), "try-error")) {
  fit <- covlab_fit(am ~ wt + hp, mtcars, family = "logit")
  print(covlab_derive(fit, trade = ~ -wt / hp, interval = "fieller"))
  print(covlab_effects(fit, "wt"))
  print(covlab_scenario(fit, c(wt = "0.9 * wt")))
  print(covlab_loglik(fit, mtcars[1:10, ]))
  covlab_table(logit = fit, probit = update(fit, family = "probit"), stars = TRUE)
}
}
