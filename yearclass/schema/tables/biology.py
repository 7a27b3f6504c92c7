"""Growth, weight, maturity, fecundity and sex ratio, derived from single fish."""

from yearclass.schema.fields import AGE, ESTIMATE, STD_ERROR, YEAR, Field, table

_N_FISH = Field("n_fish", "integer", "Fish that the estimate rests on", low=0)
_MARKS = (
    Field("filled", "boolean", "Whether the value stands in for one that the fish could not give"),
    Field("note", "text", "Why there is no estimate of its own, and what was done instead"),
)
_GROUP = (
    Field("scope", "text", "The fish that were fitted: all, year or cohort", required=True),
    YEAR.but(required=False, meaning="Year of sampling; null unless the scope is year"),
    Field("cohort", "integer", "Year of birth; null unless the scope is cohort"),
    _N_FISH,
)
_CELL = (
    YEAR,
    AGE.but(required=True),
    Field("cohort", "integer", "Year of birth", required=True),
    _N_FISH.but(meaning="Fish sampled in this year and age"),
)


def _smoothed(name: str, meaning: str, unit: str = "", high: float | None = None) -> list[Field]:
    value = Field(name, "number", meaning, unit, low=0, high=high)
    return [value, value.but(name=f"unsmoothed_{name}", meaning=f"{meaning}, before smoothing")]


def _estimate(name: str, error: str, meaning: str, unit: str = "") -> tuple[Field, Field]:
    standard_error = Field(error, "number", f"Standard error of {name}", unit, low=0)
    return Field(name, "number", meaning, unit), standard_error


table(
    "derived.growth",
    "Von Bertalanffy curves of all the fish, of each year and of each cohort",
    *_GROUP,
    *_estimate("linf_mm", "linf_se_mm", "Asymptotic length", "mm"),
    *_estimate("k_per_year", "k_se_per_year", "Growth coefficient K", "per year"),
    *_estimate("t0_years", "t0_se_years", "Age at which the curve has no length", "years"),
    Field("sigma_mm", "number", "Standard deviation of lengths about the curve", "mm", low=0),
    Field("n_ages_borrowed", "integer", "Ages that a cohort took from its neighbours", low=0),
    *_MARKS,
)

table(
    "derived.length_weight",
    "ln(weight in g) = log_a + b ln(length in mm), for all the fish, each year and each cohort",
    *_GROUP,
    *_estimate("log_a", "log_a_se", "Intercept"),
    *_estimate("b", "b_se", "Exponent of length"),
    Field("sigma", "number", "Spread of log weight; the mean is exp(sigma²/2) medians", low=0),
    *_MARKS,
)

table(
    "derived.weight_at_age",
    "Mean weight and length of the sampled fish",
    *_CELL,
    *_smoothed("weight_kg", "Mean weight", "kg"),
    Field("weight_se_kg", "number", "Standard error of the mean weight", "kg", low=0),
    *_smoothed("length_mm", "Mean length", "mm"),
    Field("length_se_mm", "number", "Standard error of the mean length", "mm", low=0),
    Field("length_sd_mm", "number", "Standard deviation of length", "mm", low=0),
    *_MARKS,
)

table(
    "derived.maturity_ogives",
    "logit(share mature) = intercept + slope x, for all the fish, each year and each cohort",
    Field("predictor", "text", "What x is: age or length_mm", required=True),
    *_GROUP,
    *_estimate("a50_years", "a50_se_years", "Age at which half are mature", "years"),
    *_estimate("l50_mm", "l50_se_mm", "Length at which half are mature", "mm"),
    *_estimate("intercept", "intercept_se", "Intercept"),
    *_estimate("slope", "slope_se", "Slope, per year or per mm"),
    Field("covariance", "number", "Covariance of the intercept and the slope"),
    Field("note", "text", "Why there is no ogive"),
)

table(
    "derived.maturity",
    "Maturity at age",
    *_CELL,
    *_smoothed("maturity", "Proportion mature", high=1),
    STD_ERROR,
    Field("observed", "number", "Proportion mature among the fish sampled", low=0, high=1),
    *_MARKS,
)

table(
    "derived.fecundity_regression",
    "The regression of the natural log of fecundity, a row a term",
    Field("term", "text", "The intercept, or a predictor", required=True),
    ESTIMATE,
    STD_ERROR,
    Field("sigma", "number", "Standard deviation of the residuals", low=0),
    _N_FISH.but(meaning="Fish whose eggs were counted; null for a regression from the settings"),
    Field("r_squared", "number", "Share of the variance that is explained"),
    Field("aic", "number", "Akaike's information criterion"),
)

table(
    "derived.fecundity",
    "Fecundity at age",
    *_CELL,
    *_smoothed("fecundity", "Mean fecundity of a ripe female", "eggs"),
    STD_ERROR.but(unit="eggs"),
    *_MARKS,
)

table(
    "derived.proportion_female",
    "Proportion female at age",
    *_CELL,
    *_smoothed("proportion_female", "Proportion female among the sexed fish", high=1),
    STD_ERROR,
    *_MARKS,
)
