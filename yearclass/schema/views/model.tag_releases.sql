-- The tag releases that the models get; tag_group joins them to model.tags
-- release_age: Age at release; null if unknown (years)
-- exposure: Share of the year's landings taken after the middle of the month of release; null unless half of them have a month or a quarter
WITH landings AS (
    SELECT
        year,
        weight_t::DECIMAL(18, 9) AS weight_t,
        coalesce(month - 1, 3 * quarter - 3) AS first_month,
        CASE WHEN month IS NULL THEN 3 ELSE 1 END AS months
    FROM raw.landings
    WHERE flag IS NULL
),
exposures AS (
    SELECT
        year,
        month,
        round(
            sum(weight_t * greatest(0, least(1, (first_month + months - month + 0.5) / months)))
                FILTER (first_month IS NOT NULL)
            / sum(weight_t) FILTER (first_month IS NOT NULL),
            9
        ) AS exposure
    FROM landings
    CROSS JOIN generate_series(1, 12) AS calendar (month)
    GROUP BY year, month
    HAVING sum(weight_t) > 0 AND 2 * sum(weight_t) FILTER (first_month IS NOT NULL) >= sum(weight_t)
)
SELECT tag_group, experiment, tag_type, reward, year, month, age AS release_age, released, exposure
FROM derived.tag_releases
JOIN derived.stock ON year BETWEEN first_year AND last_year
LEFT JOIN exposures USING (year, month)
ORDER BY ALL
