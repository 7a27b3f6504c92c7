-- Current, converged fits by AIC, each compared only with those fitted to the same observations
-- n_models: Number of fits to these observations
-- delta_aic: AIC less the lowest among them
-- aic_weight: Akaike weight among them
WITH compared AS (
    SELECT data_hash, model, neg_log_lik, n_parameters, aic,
        count(*) OVER same_data AS n_models,
        aic - min(aic) OVER same_data AS delta_aic
    FROM result.fits
    WHERE converged AND NOT stale
    WINDOW same_data AS (PARTITION BY data_hash)
)
SELECT *, exp(-delta_aic / 2) / sum(exp(-delta_aic / 2)) OVER (PARTITION BY data_hash) AS aic_weight
FROM compared
ORDER BY n_models DESC, data_hash, aic, model
