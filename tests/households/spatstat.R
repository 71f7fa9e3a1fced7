# K, G and F by spatstat. Reads points.csv, rings.csv and r.csv from a folder; writes curves.csv.
suppressMessages({library(spatstat.geom); library(spatstat.explore)})
setwd(commandArgs(TRUE)[1])
rings <- read.csv("rings.csv")
window <- owin(poly = unname(lapply(split(rings, rings$ring), function(x) list(x = x$x, y = x$y))))
points <- read.csv("points.csv")
pattern <- ppp(points$x, points$y, window = window, checkdup = FALSE)
r <- read.csv("r.csv")$r
write.csv(data.frame(
  K = Kest(pattern, r = r, correction = "isotropic")$iso,
  G = Gest(pattern, r = r, correction = "km")$km,
  F = Fest(pattern, r = r, correction = "km", eps = 4 * r[2])$km
), "curves.csv")
