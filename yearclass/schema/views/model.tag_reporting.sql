-- The yearly reporting rates that the models get; one without a standard error is taken as known
SELECT year, reward, rate, std_error, origin
FROM derived.tag_reporting
JOIN derived.stock ON year BETWEEN first_year AND last_year
ORDER BY year, reward
