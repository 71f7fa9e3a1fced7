# The nearest that each package comes to BYM2, a yearly walk and independent cells. Both are simpler.
# Usage: Rscript spain.R FOLDER glmmTMB|bam. It prints whether the fit converged.
asked <- commandArgs(TRUE)
rows <- read.csv(file.path(asked[1], "lung_cancer.csv.gz"), colClasses = c(ID = "factor"))
rows <- transform(rows, period = factor(year), province = factor(substr(ID, 1, 2)),
                  cell = factor(seq_along(obs)), everywhere = factor(1))

if (asked[2] == "glmmTMB") {
  # It has no field on a graph, so provinces stand in for one.
  fit <- glmmTMB::glmmTMB(
    obs ~ offset(log(pop)) + (1 | province) + (1 | ID) + ar1(0 + period | everywhere) + (1 | cell),
    family = poisson, data = rows, control = glmmTMB::glmmTMBControl(parallel = 2))
  cat(fit$fit$convergence == 0, "\n")
} else {
  # Its effects are dense columns, so there is one for each area, and none for a cell.
  suppressPackageStartupMessages(library(mgcv))
  edges <- read.csv(file.path(asked[1], "edges.csv"), colClasses = "character")
  edges <- rbind(edges, c("17094", "17141"))  # the one island, to its nearest area
  borders <- split(match(c(edges$id_b, edges$id_a), levels(rows$ID)), c(edges$id_a, edges$id_b))
  fit <- bam(obs ~ offset(log(pop)) + s(year, k = 20) + s(ID, bs = "mrf", xt = list(nb = borders)),
             family = poisson, data = rows, discrete = TRUE, nthreads = 2)
  cat(fit$converged, "\n")
}
