-- The covariates that the models get
SELECT series, year, age, value, cv, time, origin
FROM derived.inputs
WHERE quantity = 'covariate'
ORDER BY series, year, age
