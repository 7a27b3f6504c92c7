-- The indices of abundance that the models get
SELECT series, year, age, value, cv, time, origin
FROM derived.inputs
WHERE quantity = 'index'
ORDER BY series, year, age
