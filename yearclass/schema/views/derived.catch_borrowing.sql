-- The landings of each year by the level at which they found their samples
-- use: lengths or ages
-- level: Level of borrowing, from 1; 0 is a pool
-- rule: Where the samples came from
-- strata: Number of strata
-- share: Share of the year's landings
WITH served AS (
    SELECT year, 'lengths' AS use, length_level AS level, length_rule AS rule, landings_t
    FROM derived.catch_strata
    UNION ALL
    SELECT year, 'ages', age_level, age_rule, landings_t FROM derived.catch_strata
)
SELECT year, use, level, rule, count(*) AS strata, sum(landings_t) AS landings_t,
    sum(landings_t) / sum(sum(landings_t)) OVER (PARTITION BY year, use) AS share
FROM served
GROUP BY year, use, level, rule
ORDER BY year, use, level
