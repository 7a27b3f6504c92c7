"""Growth, weight, maturity, fecundity and sex ratio, derived from single fish."""

from yearclass.schema.fields import YEAR, Field, table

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
