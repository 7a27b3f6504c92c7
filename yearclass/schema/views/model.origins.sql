-- Every value of the model views, before and after smoothing, with its origin
SELECT quantity, series, year, age, value, unsmoothed, origin
FROM derived.inputs
ORDER BY quantity, series, year, age
