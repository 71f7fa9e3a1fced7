# Each design's estimates by area, from R's survey package, for test_direct.py.
suppressMessages(library(survey))
folder <- commandArgs(TRUE)[1]
d <- read.csv(file.path(folder, "records.csv"))
design <- function(...) svydesign(weights = ~w, data = d, nest = TRUE, ...)
replicated <- function(...) {
  svrepdesign(data = d, weights = ~w, repweights = "w[0-9]+", mse = TRUE, ...)
}
designs <- list(
  weights = design(ids = ~1),
  strata = design(ids = ~1, strata = ~region),
  clusters = design(ids = ~town + street, strata = ~region),
  one_correction = design(ids = ~town, strata = ~region, fpc = ~towns),
  three_stages = design(ids = ~town + street + home, strata = ~region, fpc = ~towns + streets + homes),
  brr = replicated(type = "BRR"),
  fay = replicated(type = "Fay", rho = 0.3),
  acs = replicated(type = "ACS"),
  jackknife = replicated(type = "JK1", scale = 11 / 12),
  bootstrap = replicated(type = "bootstrap"),
  certain = design(ids = ~town, strata = ~split),
  conservative = design(ids = ~town, strata = ~split)
)
rows <- list()
for (name in names(designs)) {
  options(survey.lonely.psu = switch(name, certain = "certainty", conservative = "adjust", "fail"))
  for (area in sort(unique(d$area))) {
    part <- designs[[name]][d$area == area & !is.na(d$y), ]
    for (statistic in c("mean", "total")) {
      found <- get(paste0("svy", statistic))(~y, part)
      rows[[length(rows) + 1]] <- data.frame(
        name, statistic, area, y = coef(found)[[1]], se = SE(found)[[1]], df = degf(part)
      )
    }
  }
}
write.csv(do.call(rbind, rows), file.path(folder, "answers.csv"), row.names = FALSE)
