\name{covlab_serve}
\alias{covlab_serve}
\alias{covlab_reply}
\title{Functions as estimators and data-generating processes}
\description{
  \code{covlab_serve} ends a script that a config names as a \code{worker}. It answers covlab's calls until there are
  no more. \code{covlab_reply} is the generic that reads what an estimator returns.
}
\usage{
covlab_serve(functions)
covlab_reply(x)
}
\arguments{
  \item{functions}{a function, or a named list of them, of which the config's \code{function} names one.}
  \item{x}{a fitted model, which is read as its own \code{summary} has it; a named vector of estimates; a list, data frame or matrix with
    \code{estimate} and any of \code{se}, \code{lower}, \code{upper}, \code{df} and \code{p}; or an \code{htest}.}
}
\details{
  An estimator gets the data frame, and a DGP the number of rows. Each also gets its \code{options} by name, and those
  of these arguments that it has: \code{seed}; for an estimator \code{level}; for a DGP \code{covariates},
  \code{truth}, and each true value by its own name. The generator is seeded before each call. An error fails that fit
  alone, and a warning becomes its message.
}
\value{
  \code{covlab_reply} returns such a list, which can be changed or given \code{tests} and \code{statistics}. \code{covlab_serve}
  returns nothing.
}
\examples{
reply <- covlab_reply(lm(mpg ~ wt, mtcars))
reply$statistics <- list(rows = nrow(mtcars))
}
