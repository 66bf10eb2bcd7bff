needs_program <- function() {
  testthat::skip_if_not(nzchar(Sys.getenv("COVLAB_PROGRAM")) || nzchar(Sys.which("covlab")), "covlab is not installed")
}

model <- function(...) list(model = list(family = "probit", outcomes = list(list(...))))

people <- function() {
  set.seed(1)
  sizes <- c("small", "unused", "NA", "=10 \u00e9\"")
  data <- data.frame(x = rnorm(300), flag = runif(300) < 0.4, size = factor(sample(sizes[-2], 300, TRUE), sizes),
                     when = Sys.Date())
  data$y <- data$x + data$flag + rnorm(300)
  data$x[5] <- NA
  data$junk <- rep(list(1:2), 300)
  data
}
