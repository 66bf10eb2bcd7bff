# Writes one of the benchmarks' public data sets, from its R package, as CSV.
# usage: Rscript datasets.R NAME OUT.csv
arguments <- commandArgs(trailingOnly = TRUE)
load_from <- function(package, name) get(data(list = name, package = package, envir = environment()))

# Revelle, Wilt and Rosenthal's personality items.
items <- function() {
  answers <- head(na.omit(load_from("psych", "bfi")[c(paste0("N", 1:4), "gender", "age")]), 1000)
  cbind(answers[1:4], female = answers$gender - 1, age10 = answers$age / 10)
}

# Greene and Hensher's survey of travel between Sydney and Melbourne.
travel <- function() load_from("AER", "TravelMode")

# Allenby, Brazell, Howell and Rossi's conjoint survey of cameras: 16 menus of 5 alternatives.
camera <- function() {
  people <- load_from("bayesm", "camera")
  do.call(rbind, lapply(seq_along(people), function(id) {
    data.frame(id, task = rep(1:16, each = 5), alt = 1:5, chosen = as.integer(rep(people[[id]]$y, each = 5) == 1:5),
               people[[id]]$X)
  }))
}

# De Boeck and Wilson's items on verbal aggression.
anger <- function() {
  with(load_from("lme4", "VerbAgg"), data.frame(
    id, yes = +(r2 == "Y"), anger = Anger, male = +(Gender == "M"), scold = +(btype == "scold"),
    shout = +(btype == "shout"), self = +(situ == "self")))
}

write.csv(match.fun(arguments[1])(), arguments[2], row.names = FALSE)
