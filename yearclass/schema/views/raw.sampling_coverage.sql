-- Landings beside their samples, by year and area, as in Table S3 of Res. Doc. 2022/045
-- unsampled_t: Landings whose own quarter, area and gear have no length sample (t)
SELECT
    year, area,
    sum(landings_t) AS landings_t,
    sum(length_samples)::BIGINT AS length_samples,
    sum(length_fish) AS length_fish,
    sum(biological_samples)::BIGINT AS biological_samples,
    sum(biological_fish)::BIGINT AS biological_fish,
    sum(aged_fish)::BIGINT AS aged_fish,
    sum(landings_t * (length_samples = 0)::INTEGER) AS unsampled_t,
    bool_or(preliminary) AS preliminary
FROM raw.sampling_by_stratum
GROUP BY ALL
ORDER BY year, area
