-- Landings beside their samples, by year, quarter, area and gear, without flagged rows
-- landings_t: Landings; null where none are recorded (t)
-- length_samples: Samples of length frequencies
-- length_fish: Fish measured in them
-- biological_samples: Samples of single fish; a day's fish with no sample_id count as one
-- biological_fish: Single fish
-- aged_fish: Single fish with an age
-- preliminary: Whether any of the landings may still be revised
WITH parts AS (
    SELECT year, quarter, area, gear, sum(weight_t) AS landings_t, bool_or(preliminary) AS preliminary
    FROM raw.landings WHERE flag IS NULL GROUP BY ALL
    UNION ALL BY NAME
    SELECT year, (month + 2) // 3 AS quarter, area, gear,
        count(DISTINCT (sample_id, month, day)) AS length_samples, sum("count") AS length_fish
    FROM raw.length_frequencies WHERE flag IS NULL AND length_mm IS NOT NULL GROUP BY ALL
    UNION ALL BY NAME
    SELECT year, (month + 2) // 3 AS quarter, area, gear,
        count(DISTINCT (sample_id, month, day)) AS biological_samples, count(*) AS biological_fish,
        count(age) AS aged_fish
    FROM raw.fish WHERE flag IS NULL AND length_mm IS NOT NULL GROUP BY ALL
)
SELECT
    year, quarter, area, gear,
    sum(landings_t) AS landings_t,
    coalesce(sum(length_samples), 0)::BIGINT AS length_samples,
    coalesce(sum(length_fish), 0) AS length_fish,
    coalesce(sum(biological_samples), 0)::BIGINT AS biological_samples,
    coalesce(sum(biological_fish), 0)::BIGINT AS biological_fish,
    coalesce(sum(aged_fish), 0)::BIGINT AS aged_fish,
    bool_or(preliminary) AS preliminary
FROM parts
GROUP BY ALL
ORDER BY year, quarter, area, gear
