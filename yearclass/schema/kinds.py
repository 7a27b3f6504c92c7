"""The kinds of raw data, and their canonical columns.

Measurements have no bounds here: a value that cannot be true is kept, and flagged.
"""

from dataclasses import dataclass

from yearclass.schema.fields import AGE, CV, SERIES, TIME, YEAR, Field


@dataclass(frozen=True)
class Kind:
    name: str
    comment: str
    fields: tuple[Field, ...]
    #: Columns that a file must have, as alternatives: any one of these sets will do.
    needs: tuple[tuple[str, ...], ...]
    #: Two files that share values of these columns cover the same ground.
    ground: tuple[str, ...]
    #: Whether a file may hold each piece of ground only once.
    unique: bool = False

    @property
    def names(self) -> list[str]:
        return [field.name for field in self.fields]


def _number(name: str, meaning: str, unit: str = "") -> Field:
    return Field(name, "number", meaning, unit)


def _at_age(name: str, comment: str, unit: str = "") -> Kind:
    year = YEAR.but(required=False, meaning="Calendar year; null for all years")
    age = AGE.but(meaning="Age; null for all ages")
    plus = Field("plus_group", "boolean", "Whether the file marks this age as holding older fish")
    fields = (year, age, _number("value", comment, unit), plus)
    return Kind(name, comment, fields, (("age", "value"), ("year", "value")), ("year", "age"), True)


def _series(name: str, comment: str) -> Kind:
    fields = (SERIES, YEAR, AGE, _number("value", "Observed value"), CV, TIME)
    needs = (("series", "year", "value"),)
    return Kind(name, comment, fields, needs, ("series", "year", "age"), True)


_QUARTER = Field("quarter", "integer", "Quarter, 1 to 4")
_MONTH = Field("month", "integer", "Month, 1 to 12")
_DAY = Field("day", "integer", "Day of the month")
_AREA = Field("area", "text", "Area code, such as a NAFO division")
_GEAR = Field("gear", "text", "Gear code")
_SEX = Field("sex", "text", "Sex")
_SAMPLE = Field("sample_id", "text", "Identifier of the sample")
_LENGTH = _number("length_mm", "Length", "mm")
_AGE = AGE.but(low=None)
_COUNT = _number("count", "Number of fish")
_EXPERIMENT = Field("experiment", "text", "Identifier of the tagging experiment")
_TAG = Field("tag_id", "text", "Identifier of the tag")
_TAG_TYPE = Field("tag_type", "text", "Type of tag")
_REWARD = Field("reward", "text", "Reward level of the tag")
_LATITUDE = _number("latitude", "Latitude", "degrees north")
_LONGITUDE = _number("longitude", "Longitude", "degrees east")
_STRATUM = Field("stratum", "text", "Identifier of the survey stratum")

_KINDS = (
    Kind(
        "landings",
        "Landed catch",
        (
            YEAR,
            _QUARTER,
            _MONTH,
            _DAY,
            _AREA,
            _GEAR,
            Field("fleet", "text", "Fleet or country"),
            _number("weight_t", "Round weight", "t"),
            Field("preliminary", "boolean", "Whether the figure may still be revised"),
        ),
        needs=(("year", "weight_t"),),
        ground=("year", "fleet"),
    ),
    Kind(
        "length_frequencies",
        "Fish counted by length in samples of the catch",
        (
            *(_SAMPLE, YEAR, _MONTH, _DAY, _AREA, _GEAR, _SEX, _LENGTH, _COUNT),
            _number("landed_kg", "Weight of the landing that was sampled", "kg"),
            _number("sample_kg", "Weight of the fish that were measured", "kg"),
        ),
        needs=(("sample_id", "year", "month", "area", "gear", "length_mm", "count"),),
        ground=("year", "sample_id"),
    ),
    Kind(
        "fish",
        "Single fish from biological samples",
        (
            _SAMPLE,
            Field("fish_id", "text", "Identifier of the fish"),
            *(YEAR, _MONTH, _DAY, _AREA, _GEAR, _LENGTH),
            _number("weight_g", "Whole weight", "g"),
            _SEX,
            Field("maturity_stage", "integer", "Stage of maturity"),
            _number("gonad_weight_g", "Gonad weight", "g"),
            _AGE,
            _number("fecundity", "Fecundity", "eggs"),
        ),
        needs=(("year", "length_mm"),),
        ground=("year", "sample_id"),
    ),
    Kind(
        "tag_releases",
        "Tagged fish released",
        (_EXPERIMENT, _TAG_TYPE, _TAG, YEAR, _MONTH, _DAY, _LENGTH, _AGE, _COUNT, _REWARD),
        needs=(
            *(("experiment", "tag_type", "year", "month", x) for x in ("length_mm", "age")),
            ("tag_type", "year", "count"),
            ("experiment", "year", "count"),
        ),
        ground=("experiment", "tag_type", "year"),
    ),
    Kind(
        "tag_recaptures",
        "Tags returned",
        (
            *(_TAG, _EXPERIMENT, _TAG_TYPE),
            _AGE.but(name="release_age", meaning="Age at release"),
            Field("release_year", "integer", "Year of release"),
            _number("released", "Tags released in the row's group, where each row repeats it"),
            *(YEAR, _MONTH, _DAY, _COUNT, _REWARD),
            Field("fate", "text", "kept (the default), or released without its tag"),
        ),
        needs=(
            ("year", "tag_id"),
            ("year", "experiment"),
            ("year", "tag_type", "count"),
            ("year", "release_year", "count"),
        ),
        ground=("year", "experiment", "tag_type", "tag_id", "release_year", "fate"),
    ),
    Kind(
        "egg_tows",
        "Plankton tows of the egg survey",
        (
            *(YEAR, _MONTH, _DAY),
            Field("station", "text", "Identifier of the station"),
            _STRATUM,
            *(_LATITUDE, _LONGITUDE),
            _number("temperature_c", "Mean temperature where the eggs float", "°C"),
            Field("stage", "text", "Stage of the eggs, where a tow has a row for each"),
            _number("density_per_m2", "Eggs under the surface", "eggs/m²"),
            _number("count", "Eggs counted"),
            _number("fraction", "Part of the tow that was counted"),
            _number("volume_m3", "Water filtered", "m³"),
            _number("depth_m", "Greatest depth of the tow", "m"),
        ),
        needs=tuple(
            ("year", "month", "day", "station", "latitude", "longitude", "temperature_c", *eggs)
            for eggs in (("density_per_m2",), ("count", "fraction", "volume_m3", "depth_m"))
        ),
        ground=("year", "station"),
    ),
    Kind(
        "egg_grid",
        "Nodes over which egg production is averaged",
        (_LATITUDE, _LONGITUDE),
        needs=(("latitude", "longitude"),),
        ground=(),
    ),
    Kind(
        "survey_tows",
        "Catches of a trawl survey, a row a tow or a row a tow and length or age",
        (
            *(SERIES, YEAR, _STRATUM),
            Field("tow_id", "text", "Identifier of the tow"),
            *(_LENGTH, _AGE),
            _number("number", "Fish caught in a standard tow"),
            _number("weight_kg", "Weight caught in a standard tow", "kg"),
            _number("stratum_area", "Area of the stratum, where survey_strata does not give it"),
        ),
        needs=tuple(("series", "year", "stratum", x) for x in ("number", "weight_kg")),
        ground=("series", "year", "tow_id"),
    ),
    Kind(
        "survey_strata",
        "Strata of a survey",
        (
            SERIES.but(required=False, meaning="Name of the series; null for all"),
            YEAR.but(required=False, meaning="Calendar year; null for all years"),
            _STRATUM,
            _number("area", "Area of the stratum, in one unit for all"),
        ),
        needs=(("stratum", "area"),),
        ground=("series", "year", "stratum"),
        unique=True,
    ),
    Kind(
        "diet",
        "Fish of the stock found in predators' stomachs",
        (YEAR, _SAMPLE, _number("otolith_mm", "Otolith length", "mm"), _LENGTH, _AGE, _COUNT),
        needs=tuple(("year", size) for size in ("otolith_mm", "length_mm", "age")),
        ground=("year", "sample_id"),
    ),
    _at_age("catch_at_age", "Catch in numbers", "thousands"),
    _at_age("catch_weight", "Mean weight in the catch", "kg"),
    _at_age("stock_weight", "Mean weight in the stock", "kg"),
    _at_age("maturity", "Proportion mature"),
    _at_age("fecundity", "Fecundity of a mature female", "eggs"),
    _at_age("proportion_female", "Proportion female"),
    _at_age("natural_mortality", "Natural mortality", "per year"),
    _series("index", "Indices of abundance"),
    _series("covariate", "Series that may explain mortality, such as prey or predators"),
    Kind(
        "catch_bounds",
        "Bounds on the true catch",
        (YEAR, _number("lower_t", "Lower bound", "t"), _number("upper_t", "Upper bound", "t")),
        needs=(("year", "lower_t", "upper_t"),),
        ground=("year",),
        unique=True,
    ),
    Kind(
        "life_history",
        "Life-history traits by year, for those who have no single fish",
        (
            YEAR,
            _number("gsi_pct", "Gonadosomatic index of ripe fish", "%"),
            _number("k_per_year", "Von Bertalanffy K", "per year"),
            _number("t0_years", "Von Bertalanffy t0", "years"),
            _number("linf_cm", "Asymptotic length", "cm"),
            _number("tmax_observed_years", "Oldest age seen", "years"),
            _number("tmax_cubillos_years", "Oldest age from growth, t0 + 3/K", "years"),
            _number("tmb_alverson_carney_years", "Age of peak biomass, Alverson-Carney", "years"),
            _number("tmb_zhang_megrey_years", "Age of peak biomass, Zhang-Megrey", "years"),
            _number("length_weight_exponent", "Exponent of weight on length"),
            _number("amat_jensen_years", "Age at maturity from growth", "years"),
            _number("amat_100pct_years", "Age at which all fish are mature", "years"),
        ),
        needs=(("year",),),
        ground=("year",),
        unique=True,
    ),
    Kind(
        "estimates",
        "Estimates from another assessment, for advice to start from",
        (
            Field("model", "text", "Name of the assessment; null stands for 'supplied'"),
            Field("quantity", "text", "What is estimated, as in result.estimates", required=True),
            *(YEAR, AGE),
            _number("estimate", "Point estimate, in the unit that the quantity names"),
            _number("std_error", "Standard error"),
            _number("log_std_error", "Standard error of the logarithm"),
        ),
        needs=(("quantity", "year", "estimate"),),
        ground=("model", "quantity", "year", "age"),
        unique=True,
    ),
)
KINDS = {kind.name: kind for kind in _KINDS}
AT_AGE_KINDS = tuple(kind.name for kind in _KINDS if "plus_group" in kind.names)
