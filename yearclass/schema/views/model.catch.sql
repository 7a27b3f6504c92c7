-- The total catch that the models get, by year
-- reported_t: Reported landings (t)
-- lower_t: Lower bound on the true catch (t)
-- upper_t: Upper bound on the true catch (t)
-- origin: Where the bounds came from
WITH years AS (SELECT unnest(generate_series(first_year, last_year)) AS year FROM derived.stock)
SELECT
    year,
    max(value) FILTER (quantity = 'reported_t') AS reported_t,
    max(value) FILTER (quantity = 'lower_t') AS lower_t,
    max(value) FILTER (quantity = 'upper_t') AS upper_t,
    max(origin) FILTER (quantity = 'upper_t') AS origin
FROM years
LEFT JOIN derived.inputs USING (year)
GROUP BY year
ORDER BY year
