# EpiEstim and back-projection on each column of a table of daily counts.
# Arguments: the counts, the generation time's and the delay's daily probabilities, and a folder.
suppressPackageStartupMessages({
  library(EpiEstim)
  library(surveillance)
})
arguments <- commandArgs(trailingOnly = TRUE)
counts <- as.matrix(read.table(arguments[1]))
generation <- scan(arguments[2], quiet = TRUE)
delay <- scan(arguments[3], quiet = TRUE)
save <- function(values, name) {
  write.table(values, file.path(arguments[4], name), row.names = FALSE, col.names = FALSE, na = "nan")
}

for (series in seq_len(ncol(counts))) {
  daily <- counts[, series]
  fit <- suppressMessages(suppressWarnings(estimate_R(
    daily, method = "non_parametric_si", config = make_config(list(si_distr = generation))
  )))$R
  save(fit[, c("t_start", "t_end", "Quantile.0.05(R)", "Median(R)", "Quantile.0.95(R)")],
       paste0("epiestim-", series))
  smoothings <- sapply(c(4, 8, 16, 32, 64), function(k) {
    control <- list(k = k, eps = rep(0.005, 2), iter.max = rep(250, 2), B = -1, eq3a.method = "C")
    upperbound(backprojNP(sts(c(rep(0, 30), daily)), delay, control))[-(1:30)]
  })
  save(smoothings, paste0("backprojection-", series))
}
