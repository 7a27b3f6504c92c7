# Rscript fit.R TEMPLATE compile, or Rscript fit.R TEMPLATE THREADS, in the folder of TEMPLATE.cpp.
# TEMPLATE.R defines `data`, `parameters` and `random`.
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
template <- arguments[1]
if (arguments[2] == "compile") {
  compile(paste0(template, ".cpp"), flags = "-O2", framework = "TMBad", openmp = TRUE)
  quit()
}
dyn.load(dynlib(template))
source(paste0(template, ".R"))
invisible(openmp(as.integer(arguments[2]), DLL = template))

seconds <- system.time({
  model <- MakeADFun(data, parameters, random = random, DLL = template, silent = TRUE)
  limits <- list(iter.max = 2000, eval.max = 4000)
  optimum <- nlminb(model$par, model$fn, model$gr, control = limits)
  report <- sdreport(model, getReportCovariance = FALSE)
})[["elapsed"]]
last <- length(report$value)
cat(sprintf("%.6f", c(optimum$objective, seconds, exp(report$value[last]), report$sd[last])), "\n")
