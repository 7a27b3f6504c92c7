-- Identifiers that a related kind does not have. Their rows are kept
-- kind: The kind that has the rows
-- problem: What they lack
-- identifier: The sample, stratum or tag
-- n_rows: Number of rows
WITH found AS (
    SELECT 'fish' AS kind, 'their sample has no length frequency' AS problem, year,
        sample_id AS identifier
    FROM raw.fish AS fish
    ANTI JOIN raw.length_frequencies USING (year, sample_id)
    WHERE sample_id IS NOT NULL AND year IN (SELECT year FROM raw.length_frequencies)
    UNION ALL
    SELECT 'survey_tows', 'their stratum has no area', year, stratum
    FROM raw.survey_tows AS tow
    WHERE stratum_area IS NULL AND stratum IS NOT NULL AND NOT EXISTS (
        SELECT 1 FROM raw.survey_strata AS known
        WHERE lower(known.stratum) = lower(tow.stratum)
            AND coalesce(lower(known.series) = lower(tow.series), true)
            AND coalesce(known.year = tow.year, true)
    )
    UNION ALL
    SELECT 'tag_recaptures', 'their tag has no release', year, tag_id
    FROM raw.tag_recaptures AS returned
    ANTI JOIN raw.tag_releases AS released ON lower(released.tag_id) = lower(returned.tag_id)
    WHERE tag_id IS NOT NULL
)
SELECT *, count(*) AS n_rows FROM found GROUP BY ALL ORDER BY ALL
