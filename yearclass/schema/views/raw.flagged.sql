-- Current rows of every kind that cannot be true, and that derivations leave out
WITH every_row AS (
    SELECT batch_id, line, year, flag FROM raw.landings
    UNION ALL SELECT batch_id, line, year, flag FROM raw.length_frequencies
    UNION ALL SELECT batch_id, line, year, flag FROM raw.fish
    UNION ALL SELECT batch_id, line, year, flag FROM raw.tag_releases
    UNION ALL SELECT batch_id, line, year, flag FROM raw.tag_recaptures
    UNION ALL SELECT batch_id, line, year, flag FROM raw.egg_tows
    UNION ALL SELECT batch_id, line, NULL, flag FROM raw.egg_grid
    UNION ALL SELECT batch_id, line, year, flag FROM raw.survey_tows
    UNION ALL SELECT batch_id, line, year, flag FROM raw.survey_strata
    UNION ALL SELECT batch_id, line, year, flag FROM raw.diet
    UNION ALL SELECT batch_id, line, year, flag FROM raw.catch_at_age
    UNION ALL SELECT batch_id, line, year, flag FROM raw.catch_weight
    UNION ALL SELECT batch_id, line, year, flag FROM raw.stock_weight
    UNION ALL SELECT batch_id, line, year, flag FROM raw.maturity
    UNION ALL SELECT batch_id, line, year, flag FROM raw.fecundity
    UNION ALL SELECT batch_id, line, year, flag FROM raw.proportion_female
    UNION ALL SELECT batch_id, line, year, flag FROM raw.natural_mortality
    UNION ALL SELECT batch_id, line, year, flag FROM raw.index
    UNION ALL SELECT batch_id, line, year, flag FROM raw.covariate
    UNION ALL SELECT batch_id, line, year, flag FROM raw.catch_bounds
    UNION ALL SELECT batch_id, line, year, flag FROM raw.life_history
    UNION ALL SELECT batch_id, line, year, flag FROM raw.estimates
)
SELECT kind, path, every_row.*
FROM every_row
JOIN raw.batches USING (batch_id)
WHERE flag IS NOT NULL
ORDER BY batch_id, line
