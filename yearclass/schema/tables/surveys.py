"""Stratified indices of trawl surveys."""

from yearclass.schema.fields import AGE, CV, LOWER, SERIES, STD_ERROR, UPPER, YEAR, Field, table

_SURVEY = (SERIES.but(meaning="Name of the survey"), YEAR)
_N_TOWS = Field("n_tows", "integer", "Tows, empty ones too", required=True, low=0)
_AREA = Field("area", "number", "Area, in the unit of the source", low=0)


def _estimates(unit: str) -> tuple[Field, ...]:
    return (
        Field("mean_per_tow", "number", "Stratified mean catch of a tow", unit, low=0),
        STD_ERROR.but(meaning="Standard error of the mean", unit=unit),
        CV.but(meaning="CV of the mean and of the total"),
        Field("total", "number", "Total over the strata sampled; null without tow_area", unit),
        Field("value", "number", "The mean or the total, whichever the models get", unit),
    )


table(
    "derived.survey_index",
    "Stratified catch of each trawl survey and year, of all fish and of those above a length",
    *_SURVEY,
    Field("name", "text", "Such as weight_above_420. [inputs] knows it as SERIES_NAME"),
    Field("measure", "text", "number or weight", required=True),
    Field("above_length_mm", "number", "The least length that counts; null for all fish", "mm"),
    *_estimates("fish or kg"),
    LOWER.but(meaning="Lower end of the mean's 95% interval, from Student's t"),
    UPPER.but(meaning="Upper end of the mean's 95% interval"),
    Field("degrees_of_freedom", "number", "Satterthwaite's degrees of freedom", low=0),
    _N_TOWS,
    Field("n_strata", "integer", "Strata used", low=1),
    Field("n_single_tow_strata", "integer", "Those of them with one tow", low=0),
    _AREA.but(meaning="Area of the strata used, in the unit of the source"),
    Field("coverage", "number", "That area as a share of all the chosen strata's", low=0),
    Field("note", "text", "What the year lacks, or had filled in"),
)

table(
    "derived.survey_at_length",
    "Stratified numbers at length of each trawl survey and year",
    *_SURVEY,
    Field("length_mm", "number", "Lower end of the length class", "mm", required=True),
    *_estimates("fish"),
)

table(
    "derived.survey_at_age",
    "Stratified numbers at age of each trawl survey and year. [inputs] knows them as SERIES_at_age",
    *_SURVEY,
    AGE.but(required=True),
    *_estimates("fish"),
    Field("origin", "text", "Where the ages came from: the tows, or a key"),
    Field("n_aged", "integer", "Fish of this age in the key", low=0),
)

table(
    "derived.survey_strata",
    "The chosen strata of each trawl survey and year, unsampled ones too",
    *_SURVEY,
    Field("stratum", "text", "Identifier of the survey stratum", required=True),
    _AREA,
    _N_TOWS,
    Field("mean_number", "number", "Mean number in a tow", low=0),
    Field("sd_number", "number", "Standard deviation of number between tows", low=0),
    Field("mean_weight_kg", "number", "Mean weight in a tow", "kg", low=0),
    Field("sd_weight_kg", "number", "Standard deviation of weight between tows", "kg", low=0),
    Field("used", "boolean", "Whether the stratum is in the year's index", required=True),
    Field("note", "text", "Why it is left out, or what it borrows"),
)
