-- Every run, with its settings, seed, version and the batches that it read
-- latest: Whether no later run of the same step and name exists
-- stale: Whether its settings, its data or the run that it started from have changed since
WITH ranked AS (
    SELECT *, run_id = max(run_id) OVER (PARTITION BY step, name) AS latest FROM result.all_runs
)
SELECT
    run.* EXCLUDE (outdated),
    run.outdated OR coalesce(parent.outdated OR NOT parent.latest, false) AS stale
FROM ranked AS run
LEFT JOIN ranked AS parent ON parent.run_id = run.parent_run_id
ORDER BY run.run_id
