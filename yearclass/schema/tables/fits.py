"""Runs of every kind, and the results of fits."""

from yearclass.schema.fields import (
    AGE,
    ESTIMATE,
    LOWER,
    MODEL,
    RUN_ID,
    STD_ERROR,
    UPPER,
    YEAR,
    Field,
    result_table,
    table,
)

NEG_LOG_LIK = Field("neg_log_lik", "number", "Marginal negative log-likelihood, with constants")

table(
    "result.all_runs",
    "Every run; result.runs adds whether it is the latest, and whether it is stale",
    RUN_ID.but(meaning="Identifier of the run"),
    Field("step", "text", "What was run, such as fit", required=True),
    Field("name", "text", "The model or section that it was run for", required=True),
    Field("parent_run_id", "integer", "The run whose results it started from"),
    Field("settings", "text", "Its settings, as JSON", required=True),
    Field("seed", "integer", "Seed of its random numbers"),
    Field("version", "text", "Version of yearclass", required=True),
    Field("batch_ids", "integers", "The batches that were current"),
    Field("fingerprint", "text", "Hash of its settings and data", required=True),
    Field("outdated", "boolean", "Whether its own settings or data have changed", required=True),
    Field("ran_at", "time", "When it finished", "UTC", required=True),
)

result_table(
    "fits",
    "How each model's fit ended",
    MODEL,
    Field("family", "text", "ccam or ncam"),
    Field("converged", "boolean", "Whether it reached a regular optimum", required=True),
    NEG_LOG_LIK,
    Field("n_parameters", "integer", "Number of estimated parameters"),
    Field("n_states", "integer", "Number of random effects"),
    Field("n_observations", "integer", "Number of observations"),
    Field("aic", "number", "Akaike's criterion; compare it only where data_hash is equal"),
    Field("data_hash", "text", "Hash of the observations that were fitted"),
    Field("max_gradient", "number", "Largest absolute gradient at the end", low=0),
    Field("seconds", "number", "Wall time, from building functions to standard errors", "s"),
    Field("problem", "text", "Why it did not converge"),
    Field("warnings", "texts", "What to know before using it"),
)

result_table(
    "parameters",
    "Estimated parameters of converged fits",
    MODEL,
    Field("parameter", "text", "Name of the parameter, which begins with its scale", required=True),
    ESTIMATE,
    STD_ERROR,
)

result_table(
    "estimates",
    "Biomass, numbers, mortality and catch of converged fits",
    MODEL,
    Field("quantity", "text", "What is estimated, with its unit as suffix", required=True),
    YEAR.but(required=False),
    AGE,
    ESTIMATE,
    LOWER,
    UPPER,
    STD_ERROR,
    STD_ERROR.but(name="log_std_error", meaning="Standard error of the logarithm"),
)

result_table(
    "optima",
    "The distinct optima that the starts reached; the fit is the lowest",
    MODEL,
    NEG_LOG_LIK,
    Field("starts", "integer", "How many starts ended here", low=1),
    Field("final_ssb_t", "number", "Spawning biomass in the last year", "t"),
)

result_table(
    "modes",
    "The optimum itself, from which advice and diagnostics resume",
    MODEL,
    Field("variables", "numbers", "Every variable of the model, in the order of declaration"),
    Field("covariance", "numbers", "Covariance of the parameters, row by row"),
)
