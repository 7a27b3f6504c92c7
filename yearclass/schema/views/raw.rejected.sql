-- Rows of the current files that could not be read, from sources with on_error = "set_aside"
SELECT kind, path, rejected.*
FROM raw.all_rejected AS rejected
JOIN raw.batches USING (batch_id)
WHERE status = 'current'
ORDER BY batch_id, line
