"""Empirical natural mortality, and the traits that it comes from."""

from yearclass.schema.fields import AGE, YEAR, Field, table
from yearclass.schema.kinds import KINDS

_ESTIMATOR = Field("estimator", "text", "Name of the estimator", required=True)

table(
    "derived.natural_mortality",
    "Natural mortality by each empirical estimator, and the loess across them",
    _ESTIMATOR,
    YEAR,
    AGE.but(meaning="Age; null for all ages"),
    Field("m", "number", "Natural mortality", "per year", low=0),
    Field("n_fish", "integer", "Fish that a mean over single fish rests on", low=0),
    Field("filled", "boolean", "Whether M, or the growth behind it, stands in for missing data"),
    Field("note", "text", "Why there is no M, or what stands in for what"),
)

table(
    "derived.life_history",
    "The traits of each year that the estimators of natural mortality were given",
    *KINDS["life_history"].fields,
    Field("origin", "text", "Where the traits came from: life_history or fish", required=True),
    Field("n_fish", "integer", "Aged fish behind the traits", low=0),
    Field("growth_filled", "boolean", "Whether the year took the growth curve of all the fish"),
)

table(
    "derived.cohort_lifespans",
    "How long an unfished cohort would last under each estimator's yearly M",
    _ESTIMATOR,
    Field("cohort", "integer", "The cohort's first year", required=True),
    Field("lifespan_years", "integer", "Years that end with enough of it left", "years", low=0),
    Field("outlives_series", "boolean", "Whether the series ends first, so that this is a minimum"),
    Field("n_years_filled", "integer", "Years of its life that had no M", low=0),
)

table(
    "derived.mortality_estimators",
    "The empirical estimators of natural mortality",
    _ESTIMATOR,
    Field("equation", "text", "Its equation, or that which M equals"),
    Field("inputs", "texts", "Its inputs, whose names end in their units"),
    Field("by_age", "boolean", "Whether it depends on a fish's size or age"),
    Field("citation", "text", "Who published it"),
)
