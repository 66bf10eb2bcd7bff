\name{covlab_run}
\alias{covlab_run}
\alias{covlab_read_run}
\alias{covlab_report}
\alias{covlab_simulate}
\alias{covlab_solve}
\alias{print.covlab_run}
\title{Run a Monte Carlo study}
\description{
  \code{covlab_run} runs a study, or goes on with one that was interrupted. \code{covlab_read_run} reads a finished
  one, and \code{covlab_report} opens its page. \code{covlab_simulate} gives the data set of one replication.
  \code{covlab_solve} runs a study that finds the sample size, or another number, at which a measure reaches a target.
}
\usage{
covlab_run(config, out, methods = NULL, dgp = NULL, replications = NULL,
           seed = NULL, threads = NULL, extend = FALSE, redo = NULL,
           redo_failed = NULL, export = NULL, progress = interactive())
covlab_solve(config, out, ..., replications = NULL, methods = NULL, dgp = NULL,
             seed = NULL, threads = NULL, export = NULL, progress = interactive())
covlab_read_run(folder)
covlab_report(run)
covlab_simulate(config, dgp = NULL, design = 1, replication = 1, seed = NULL,
                export = NULL)
}
\arguments{
  \item{config}{a list with the keys of a covlab config, or the path of one. The study's \code{covariates} may be a data
    frame, and its \code{truth} or \code{from} a fit. \code{covlab_solve} also takes a fit by itself.}
  \item{...}{the keys of the study's \code{solve}, such as \code{parameter}, \code{target} and \code{range}.}
  \item{out, folder}{the run folder.}
  \item{methods}{a named list, which is added to the config's methods. Each is a function, or a list of a method's
    keys, whose \code{estimator} may be a function. See \code{\link{covlab_serve}} for how one is called.}
  \item{dgp}{a function that draws a data set, or a list with one as \code{draw}, and \code{options}.}
  \item{replications, seed}{replace those of the config.}
  \item{threads}{how many, each with its own R process; all cores by default.}
  \item{extend}{whether the folder may gain methods or designs.}
  \item{redo, redo_failed}{the methods whose fits, or failed fits, are made again. Their functions may have changed.}
  \item{export}{names of global objects that the functions use without naming them, such as S3 methods. The others,
    and the attached packages, are found.}
  \item{progress}{whether to show a progress bar.}
  \item{run}{the result of \code{covlab_run} or \code{covlab_read_run}.}
  \item{design, replication}{which data set, counted from 1.}
}
\value{
  A run is a list with the data frames \code{estimates}, \code{fits}, \code{summary}, \code{methods},
  \code{differences}, \code{tests}, \code{criteria} and \code{statistics}, each with the columns of \code{designs}.
  Its \code{latex} is a named list of tables, and \code{folder} its path. \code{covlab_solve} returns its data frame
  \code{solve}.

  \code{covlab_simulate} returns a data frame, and \code{covlab_report} the path of the page.
}
\examples{
if (!inherits(try(covlab_program(), silent = TRUE), "try-error")) {
  study <- list(replications = 50, observations = 30, truth = list(centre = 0))
  run <- covlab_run(list(study = study), tempfile(), threads = 2,
                    dgp = function(n) data.frame(y = rt(n, 3)),
                    methods = list(mean = function(d) c(centre = mean(d$y)),
                                   median = function(d) c(centre = median(d$y))))
  run$summary[c("method", "bias", "rmse")]
}
}
