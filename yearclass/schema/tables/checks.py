"""Residuals, and the results of `yearclass check`."""

from yearclass.schema.fields import AGE, ESTIMATE, LOWER, MODEL, UPPER, YEAR, Field, result_table
from yearclass.schema.tables.fits import NEG_LOG_LIK

SERIES = Field(
    "series", "text", "The observations: catch, catch_at_age, an index and so on", required=True
)
OBSERVATION = (
    SERIES,
    YEAR.but(required=False),
    AGE,
    Field("label", "text", "What else tells the observation apart, such as a tag experiment"),
)
QUANTITY = Field("quantity", "text", "ssb_t, recruits_thousands, f_mean or m_mean", required=True)
TRAJECTORY = (QUANTITY, YEAR, ESTIMATE, LOWER, UPPER)
CONVERGED = Field("converged", "boolean", "Whether it reached a regular optimum", required=True)
FINAL_SSB = Field("final_ssb_t", "number", "Spawning biomass in the refit's last year", "t")
DELTA = Field("delta_neg_log_lik", "number", "Negative log-likelihood, less the fit's own")
PROFILED = (
    Field(
        "parameter",
        "text",
        "What is held: a parameter, natural_mortality or natural_mortality_factor",
        required=True,
    ),
    Field("value", "number", "The value that it is held at", required=True),
)
SELF_TESTED = QUANTITY.but(meaning="ssb_t, recruits_thousands, f_mean, m_mean or a parameter")

result_table(
    "residuals",
    "Each observation of a converged fit, with its fitted value and Pearson residual",
    MODEL,
    *OBSERVATION,
    Field("distribution", "text", "lognormal, bounded or negative_binomial", required=True),
    Field(
        "observed",
        "number",
        "In the data's units; for a composition, the age's ratio to all older ages. "
        "Null if only bounds are known",
    ),
    Field("lower_bound", "number", "Lower bound of a censored observation"),
    Field("upper_bound", "number", "Upper bound of a censored observation"),
    Field("fitted", "number", "The model's median of the observation, or its mean for a count"),
    Field("sd", "number", "Standard deviation of the observation's log, or of a count", low=0),
    Field("pearson", "number", "Observed less fitted, over sd; in logs except for counts"),
)

result_table(
    "one_step_residuals",
    "One-step-ahead residuals: independent and standard normal if the model is true",
    MODEL,
    *OBSERVATION,
    Field("residual", "number", "Null for the first observations, which nothing predicts"),
)

result_table(
    "residual_tests",
    "Tests of each series' one-step-ahead residuals",
    MODEL,
    SERIES,
    Field("n_residuals", "integer", "Number of residuals", low=0),
    Field("mean", "number", "Their mean, which should be 0"),
    Field("sd", "number", "Their standard deviation, which should be 1"),
    Field("year_correlation", "number", "Correlation with the same age a year before"),
    Field("age_correlation", "number", "Correlation with the next younger age in the same year"),
    Field("cohort_correlation", "number", "Correlation with the same cohort a year before"),
    Field("bias_p", "number", "P-value of a t-test that the mean is 0"),
    Field("normality_p", "number", "P-value of the Shapiro-Wilk test"),
    Field("year_correlation_p", "number", "P-value of year_correlation"),
    Field("age_correlation_p", "number", "P-value of age_correlation"),
    Field("cohort_correlation_p", "number", "P-value of cohort_correlation"),
)

result_table(
    "refits",
    "How each refit of a diagnostic ended",
    MODEL,
    Field(
        "diagnostic",
        "text",
        "peels, hindcasts, jitters, profiles, leave_outs or self_tests",
        required=True,
    ),
    Field("refit", "text", "Which of the diagnostic's refits", required=True),
    CONVERGED,
    NEG_LOG_LIK,
    FINAL_SSB,
    Field("problem", "text", "Why it did not converge, and what to try"),
)

result_table(
    "peels",
    "Retrospective fits, each to the data without its last years",
    MODEL,
    Field("peel", "integer", "Years removed; 0 is the fit itself", required=True, low=0),
    YEAR.but(name="last_year", meaning="Last year of the peel"),
    *TRAJECTORY,
)

result_table(
    "mohns_rho",
    "Retrospective bias",
    MODEL,
    QUANTITY,
    Field("rho", "number", "Mean over peels of peel / fit - 1, in each peel's last year"),
    Field("n_peels", "integer", "Number of converged peels in the mean", low=0),
)

result_table(
    "hindcasts",
    "Observations, as predicted by a refit that knew only the catch after last_year",
    MODEL,
    YEAR.but(name="last_year", meaning="Last year whose other observations were fitted"),
    *OBSERVATION,
    Field("observed", "number", "As in result.residuals; the detection limit if below it"),
    Field("predicted", "number", "The refit's median, or the detection limit if below it"),
    Field("naive", "number", "The latest value observed up to last_year"),
)

result_table(
    "mase",
    "Skill of the hindcasts",
    MODEL,
    SERIES,
    Field("mase", "number", "Mean absolute log error, over the naive one; below 1 is skill"),
    Field("n_predictions", "integer", "Number of observations predicted", low=0),
)

result_table(
    "jitters",
    "Refits from random starts around the fit",
    MODEL,
    Field("jitter", "integer", "Number of the start, from 1", required=True),
    CONVERGED,
    NEG_LOG_LIK,
    DELTA,
    FINAL_SSB,
)

result_table(
    "profiles",
    "Likelihood profiles: refits with one value held",
    MODEL,
    *PROFILED,
    CONVERGED,
    NEG_LOG_LIK,
    DELTA,
    FINAL_SSB,
)

result_table(
    "profile_components",
    "What each series prefers along a profile",
    MODEL,
    *PROFILED,
    Field("component", "text", "A series, or processes for all the rest", required=True),
    NEG_LOG_LIK.but(meaning="The component's part of the negative log-likelihood"),
    DELTA.but(meaning="That part, less its value in the fit"),
)

result_table(
    "leave_outs",
    "Refits without one index",
    MODEL,
    SERIES.but(meaning="The index that is left out"),
    *TRAJECTORY,
)

result_table(
    "self_test_estimates",
    "Refits to data that the fitted model simulated, beside the simulated truth",
    MODEL,
    Field("replicate", "integer", "Number of the simulated data set, from 1", required=True),
    SELF_TESTED,
    YEAR.but(required=False),
    Field("truth", "number", "The value that the data was simulated from"),
    ESTIMATE,
    LOWER,
    UPPER,
)

result_table(
    "self_tests",
    "Bias and interval coverage over the converged self-tests",
    MODEL,
    SELF_TESTED,
    YEAR.but(required=False, meaning="Calendar year; null for all years, and for a parameter"),
    Field("bias", "number", "Median of estimate / truth - 1; for a parameter, estimate - truth"),
    Field("coverage", "number", "Share of the 95% intervals that hold the truth", low=0, high=1),
    Field("n_replicates", "integer", "Number of converged self-tests", low=0),
)
