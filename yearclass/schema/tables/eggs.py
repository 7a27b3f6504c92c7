"""Egg production, and the stations, surfaces and spawning seasons behind it."""

from yearclass.schema.fields import CV, STD_ERROR, YEAR, Field, table

_DAILY = Field("daily_eggs_per_m2", "number", "Daily egg production", "eggs/m²/day")
_SQUARED = "(eggs/m²/day)²"
_POSITION = (
    Field("latitude", "number", "Latitude", "degrees north"),
    Field("longitude", "number", "Longitude", "degrees east"),
)
_AT_STATION = (
    Field("density_per_m2", "number", "Eggs under the surface", "eggs/m²", low=0),
    Field("temperature_c", "number", "Temperature where the eggs float", "°C"),
    Field("incubation_h", "number", "Time that an egg spends in the stages counted", "h", low=0),
)
_SHARE = Field(
    "proportion_spawned", "number", "Share of the year's eggs spawned on this day", low=0, high=1
)
_ORIGINS = "own, borrowed (own fish and other years'), other years, or given"
_FILLED = Field("filled", "boolean", "Whether the GSI curve rests on other years", required=True)
_N_FISH = Field("n_fish", "integer", "Fish with a GSI", low=0)


def _day(name: str, meaning: str) -> Field:
    return Field(name, "number", meaning, "day of the year")


table(
    "derived.egg_production",
    "Total egg production by year, from the egg survey and the spawning season",
    YEAR,
    _DAILY.but(meaning="Mean daily egg production over the area"),
    _SHARE.but(meaning="Share of the year's eggs spawned on the survey's day"),
    Field("total_eggs", "number", "Eggs spawned in the area in the whole season", low=0),
    CV.but(meaning="CV of the total: the area mean's and, unless it was given, the share's"),
    CV.but(name="daily_eggs_cv", meaning="CV of the mean over the area"),
    CV.but(name="proportion_spawned_cv", meaning="CV of the share spawned; null if it was given"),
    Field("area_m2", "number", "The area that the mean is raised to", "m²", low=0),
    _day("survey_day", "The survey's median day"),
    Field("n_stations", "integer", "Stations used", required=True, low=0),
    *(field.but(meaning=f"{field.meaning}, mean of the stations") for field in _AT_STATION),
    _DAILY.but(name="station_mean_per_m2", meaning="Plain mean of the stations' daily production"),
    Field("method", "text", "How the area mean was taken: kriging, stratified or plain"),
    Field("variogram_model", "text", "Shape of the variogram"),
    Field("variogram_origin", "text", "Whether the variogram was fitted or given"),
    Field("nugget", "number", "Nugget of the variogram", _SQUARED, low=0),
    Field("partial_sill", "number", "Sill of the variogram, less its nugget", _SQUARED, low=0),
    Field("range_km", "number", "Range of the variogram; null if given in degrees", "km", low=0),
    Field("spawning_origin", "text", f"Where the share spawned came from: {_ORIGINS}"),
    _FILLED,
    Field("note", "text", "What is unusual about the year, or why it has no total"),
)

table(
    "derived.egg_stations",
    "Daily egg production at each station of each survey",
    YEAR,
    Field("station", "text", "Identifier of the station", required=True),
    Field("stratum", "text", "Identifier of the survey stratum"),
    *_POSITION,
    _day("day_of_year", "Day of the tow"),
    Field("n_tows", "integer", "Tows with a count at this station", low=0),
    *_AT_STATION,
    _DAILY,
    Field("note", "text", "What was filled in, or why the station is left out"),
)

table(
    "derived.egg_variograms",
    "Each year's empirical variogram of daily egg production, beside the one that was used",
    YEAR,
    Field("distance_km", "number", "Mean distance of the pairs of stations", "km", low=0),
    Field("n_pairs", "integer", "Pairs of stations in this class of distance", low=1),
    Field("semivariance", "number", "Half their mean squared difference", _SQUARED, low=0),
    Field("fitted", "number", "The fitted or given variogram at this distance", _SQUARED),
)

table(
    "derived.egg_surface",
    "Kriged daily egg production at each node of the grid",
    YEAR,
    *_POSITION,
    _DAILY.but(meaning="Kriged daily egg production, which can be negative"),
    STD_ERROR.but(meaning="Kriging standard error", unit=_DAILY.unit),
)

table(
    "derived.gsi_curves",
    "Each year's curve, GSI = floor + amplitude / (1 + (day / midpoint)^steepness), and season",
    YEAR,
    _N_FISH,
    Field("n_days", "integer", "Days with fish", low=0),
    Field("floor_pct", "number", "GSI after spawning, y0", "%"),
    Field("amplitude_pct", "number", "Fall of the GSI over the season, a", "%"),
    _day("midpoint_day", "When half the eggs are spawned, x0"),
    Field("steepness", "number", "Steepness of the fall, b"),
    STD_ERROR.but(name="midpoint_se_days", meaning="Standard error of the midpoint", unit="days"),
    STD_ERROR.but(name="steepness_se", meaning="Standard error of the steepness"),
    Field("residual_squares", "number", "Sum of the fish's squared residuals", "%²", low=0),
    _day("start_day", "Start of the season"),
    _day("peak_day", "Peak of spawning"),
    _day("end_day", "End of the season"),
    Field("origin", "text", f"Where the curve came from: {_ORIGINS}"),
    _FILLED,
    Field("note", "text", "Why the year has no curve of its own"),
)

table(
    "derived.gsi_by_day",
    "The observed and fitted gonadosomatic index (GSI) on every day of each year",
    YEAR,
    Field("day_of_year", "integer", "Day of the year", required=True, low=1, high=366),
    _N_FISH,
    Field("mean_gsi_pct", "number", "Their mean gonad weight over whole weight", "%"),
    Field("sd_gsi_pct", "number", "Standard deviation between them", "%", low=0),
    Field("ripening", "boolean", "Whether they are left out, as caught long before spawning"),
    Field("fitted_gsi_pct", "number", "The curve; null where only its timing was given", "%"),
    _SHARE,
    _SHARE.but(name="cumulative_spawned", meaning="Share of the year's eggs spawned by this day"),
)
