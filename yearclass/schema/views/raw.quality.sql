-- The faults and gaps of the current data, counted by file and year
-- year: Calendar year; null where a row has none, or could not be read
-- treatment: flagged (kept, but left out of derivations), set aside, or incomplete (kept and used)
-- problem: What is wrong or missing
-- n_rows: Number of rows
-- weight_t: For incomplete landings, their weight (t)
WITH gaps AS (
    SELECT batch_id, year, weight_t, unnest([
        CASE WHEN weight_t IS NULL THEN 'no weight_t' END,
        CASE WHEN quarter IS NULL THEN 'no month or quarter' END,
        CASE WHEN area IS NULL THEN 'no area' END,
        CASE WHEN gear IS NULL THEN 'no gear' END
    ]) AS problem
    FROM raw.landings WHERE flag IS NULL
    UNION ALL
    SELECT batch_id, year, NULL, unnest([
        CASE WHEN length_mm IS NULL OR "count" IS NULL THEN 'no length_mm or count' END,
        CASE WHEN month IS NULL OR area IS NULL OR gear IS NULL THEN 'no month, area or gear' END
    ])
    FROM raw.length_frequencies WHERE flag IS NULL
    UNION ALL
    SELECT batch_id, year, NULL, unnest([
        CASE WHEN length_mm IS NULL THEN 'no length_mm' END,
        CASE WHEN weight_g IS NULL THEN 'no weight_g' END,
        CASE WHEN age IS NULL THEN 'no age' END
    ])
    FROM raw.fish WHERE flag IS NULL
),
problems AS (
    SELECT batch_id, year, 'flagged' AS treatment, flag AS problem, NULL AS weight_t
    FROM raw.flagged
    UNION ALL
    SELECT batch_id, NULL, 'set aside', coalesce(column_name, 'the line') || ' ' || reason, NULL
    FROM raw.rejected
    UNION ALL
    SELECT batch_id, year, 'incomplete', problem, weight_t FROM gaps WHERE problem IS NOT NULL
)
SELECT kind, path, batch_id, year, treatment, problem, count(*) AS n_rows, sum(weight_t) AS weight_t
FROM problems
JOIN raw.batches USING (batch_id)
GROUP BY ALL
ORDER BY kind, path, year, treatment, problem
