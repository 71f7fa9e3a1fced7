# Times spatstat on the polygons in rings.csv, and prints the seconds.
suppressMessages({library(spatstat.geom); library(spatstat.random); library(spatstat.explore)})
arguments <- commandArgs(TRUE)
setwd(arguments[1])
spatstat.options(checkpolygons = FALSE, fixpolygons = FALSE)
rings <- read.csv("rings.csv")
windows <- lapply(split(rings, rings$area), function(area) {
  owin(poly = unname(lapply(split(area, area$ring), function(x) list(x = x$x, y = x$y))))
})
if (arguments[2] == "attraction") {
  counts <- read.csv("counts.csv")$count
  work <- function() for (k in which(counts > 0)) {
    distance <- distfun(edges(windows[[k]]))
    rpoint(counts[k], function(x, y) (1 + distance(x, y) / 16.7)^-1.5, 1, windows[[k]], giveup = 1e6)
  }
} else {
  points <- read.csv("points.csv")
  patterns <- Map(function(own, window) ppp(own$x, own$y, window = window, check = FALSE),
                  split(points, points$area), windows)
  r <- seq(0, as.numeric(arguments[3]), length.out = 51)
  work <- function() for (pattern in patterns) Kest(pattern, r = r, correction = "isotropic")
}
cat(system.time(work())[["elapsed"]])
