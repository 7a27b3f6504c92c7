"""What `[derive.catch_at_age]` writes."""

from yearclass.schema.fields import AGE, CV, LOWER, UPPER, YEAR, Field, table

_NUMBERS = Field("numbers_thousands", "number", "Fish landed", "thousands", required=True, low=0)
_CV = CV.but(meaning="Coefficient of variation of the numbers, from the bootstrap")
_WEIGHT = Field("mean_weight_kg", "number", "Mean weight of the fish landed", "kg", low=0)
_CLASS = Field("length_mm", "number", "Length class, as the samples name it", "mm", required=True)
_FILLED = Field("filled_share", "number", "Share of the fish whose length had no aged fish", low=0)
_KEY = Field("key_number", "integer", "The year's key in derived.catch_keys")
_STRATUM = (
    YEAR,
    Field("period", "integer", "Quarter or month of the stratum; null if unknown"),
    Field("area", "text", "Area group of the stratum; null if unknown"),
    Field("gear", "text", "Gear group of the stratum; null if unknown"),
)


def _served(use: str, samples: str) -> tuple[Field, ...]:
    return (
        Field(f"{use}_level", "integer", f"Level that gave the {samples}, from 1; 0 is a pool"),
        Field(f"{use}_rule", "text", f"Where the {samples} came from"),
        Field(f"{use}_samples", "integer", f"Number of {samples}"),
        Field(f"{use}_fish", "integer", f"Fish in the {samples}"),
    )


table(
    "derived.catch_at_age",
    "Landings raised to numbers at age",
    YEAR,
    AGE,
    _NUMBERS,
    _CV,
    _WEIGHT,
    Field("mean_length_mm", "number", "Mean length of the fish landed", "mm"),
    Field("sd_length_mm", "number", "Standard deviation of their lengths", "mm"),
    LOWER.but(meaning="2.5th percentile of the numbers in the bootstrap", unit="thousands"),
    UPPER.but(meaning="97.5th percentile of the numbers in the bootstrap", unit="thousands"),
    Field("catch_t", "number", "Numbers x mean weight; a year's add up to its landings", "t"),
    Field("aged_fish", "integer", "Fish of this age in the year's keys, each counted once"),
    _FILLED,
    Field("plus_group", "boolean", "Whether this age holds all older fish"),
)

table(
    "derived.catch_at_length",
    "Landings raised to numbers at length",
    *(YEAR, _CLASS, _NUMBERS, _CV, _WEIGHT),
)

table(
    "derived.catch_at_age_covariance",
    "How the numbers at two ages of a year vary together in the bootstrap",
    YEAR,
    AGE,
    AGE.but(name="other_age", meaning="The second age"),
    Field("covariance", "number", "Covariance of the numbers", "thousands squared"),
    Field("correlation", "number", "Correlation of the numbers"),
)

table(
    "derived.catch_strata",
    "Each stratum of the landings, and how it was raised",
    *_STRATUM,
    Field("pool", "text", "The analyst's pool that it is in"),
    Field("landings_t", "number", "Landings", "t", required=True),
    _NUMBERS,
    *_served("length", "length samples"),
    *_served("age", "samples of aged fish"),
    Field("weight_rule", "text", "Where the length-weight relation came from"),
    Field("weight_fish", "integer", "Weighed fish behind that relation"),
    _KEY,
    _FILLED,
)

table(
    "derived.catch_stratum_ages",
    "Numbers at age in each stratum of the landings",
    *(*_STRATUM, AGE, _NUMBERS, _CV, _WEIGHT),
)

table(
    "derived.catch_stratum_samples",
    "The samples that served each stratum of the landings",
    *_STRATUM,
    Field("use", "text", "lengths or ages", required=True),
    Field("sample_id", "text", "Identifier of the sample; null for fish that have none"),
    YEAR.but(name="sample_year", meaning="Year of the sample"),
    Field("sample_month", "integer", "Month of the sample"),
    Field("sample_day", "integer", "Its day of the month"),
    Field("sample_area", "text", "Area group of the sample"),
    Field("sample_gear", "text", "Gear group of the sample"),
    Field("fish", "number", "Fish that it gave for this use"),
)

table(
    "derived.catch_keys",
    "The age-length keys that raised the landings, at the lengths that were measured",
    YEAR,
    _KEY.but(meaning="Number of the key within its year, as in derived.catch_strata"),
    _CLASS,
    AGE,
    Field("proportion", "number", "Share of the length's fish that are of this age", low=0),
    Field("aged_fish", "integer", "Fish aged at this length and age"),
    Field("filled", "boolean", "Whether the length had no aged fish"),
)
