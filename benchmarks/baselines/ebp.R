# The empirical best predictor of Molina and Rao (2010), for Austria's districts.
# Arguments: the data's folder, the Box-Cox power, the poverty line, and the file to write.
suppressMessages(library(lme4))
given <- commandArgs(TRUE)
power <- as.numeric(given[2])
line <- as.numeric(given[3])
sample <- read.csv(file.path(given[1], "sample.csv"))
units <- read.csv(file.path(given[1], "population.csv.gz"))
covariates <- setdiff(names(sample), c("unit", "district", "eqIncome", "weight"))
sample$z <- (sample$eqIncome^power - 1) / power
fit <- suppressWarnings(lmer(reformulate(c(covariates, "(1 | district)"), "z"), sample))

between <- VarCorr(fit)$district[1]
sizes <- table(factor(sample$district, unique(units$district)))[as.character(units$district)]
left <- between * sigma(fit)^2 / (sigma(fit)^2 + sizes * between)
centre <- predict(fit, units, allow.new.levels = TRUE)
spread <- sqrt(sigma(fit)^2 + as.numeric(left))
# Expectations by quadrature, so that the rival has no Monte Carlo error.
scores <- qnorm((1:2000 - 0.5) / 2000)
units$mean <- sapply(seq_along(centre), function(i) {
  mean(pmax(power * (centre[i] + spread[i] * scores) + 1, 0)^(1 / power))
})
units$below <- pnorm((line^power - 1) / power, centre, spread)
seen <- units$unit %in% sample$unit
units$mean[seen] <- units$eqIncome[seen]
units$below[seen] <- units$eqIncome[seen] < line
write.csv(aggregate(cbind(mean, below) ~ district, units, mean), given[4], row.names = FALSE)
