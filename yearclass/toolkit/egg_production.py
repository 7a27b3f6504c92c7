"""Total egg production: mean daily production x area / the share spawned on the survey's day."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import Field, PositiveFloat, model_validator

from yearclass.errors import DataError, SettingsError, did_you_mean, spans
from yearclass.sections import Section
from yearclass.toolkit import egg_means
from yearclass.toolkit.columns import with_types
from yearclass.toolkit.egg_means import AreaMean, GivenVariogram, VariogramFit
from yearclass.toolkit.egg_stations import Incubation, Repeats, egg_stations
from yearclass.toolkit.gsi import GsiCurve, GsiSettings, Seasons, daily_gsi, spawning_seasons
from yearclass.toolkit.kriging import distances
from yearclass.toolkit.smoothers import Floats
from yearclass.toolkit.survey_area import SurveyArea, survey_area

Corner = tuple[Annotated[float, Field(ge=-360, le=360)], Annotated[float, Field(ge=-90, le=90)]]

_POSITION = ["longitude", "latitude"]
_FISH = dict.fromkeys(("year", "month", "day", "maturity_stage"), pl.Int64) | dict.fromkeys(
    ("weight_g", "gonad_weight_g"), pl.Float64
)
_YEARLY = (
    {"year": pl.Int64, "n_stations": pl.Int64}
    | dict.fromkeys(("density_per_m2", "temperature_c", "incubation_h"), pl.Float64)
    | dict.fromkeys(("station_mean_per_m2", "daily_eggs_per_m2", "daily_eggs_cv"), pl.Float64)
    | dict.fromkeys(("area_m2", "survey_day", "total_eggs", "cv"), pl.Float64)
    | dict.fromkeys(("proportion_spawned", "proportion_spawned_cv"), pl.Float64)
    | dict.fromkeys(("nugget", "partial_sill", "range_km"), pl.Float64)
    | dict.fromkeys(("method", "variogram_model", "variogram_origin"), pl.String)
    | {"spawning_origin": pl.String, "filled": pl.Boolean, "note": pl.String}
)


class EggProductionSettings(Section):
    """`[derive.egg_production]`."""

    mean: Literal["kriging", "stratified", "plain"] = "kriging"
    """How the stations are averaged over the area."""
    area_m2: PositiveFloat | None = None
    """The area that the mean is raised to. Default: that of the strata, the grid, the polygon, or
    else the stations' convex hull."""
    strata_m2: dict[str, PositiveFloat] = Field(default_factory=dict)
    """The area of each stratum, for the stratified mean."""
    polygon: Annotated[tuple[Corner, ...], Field(min_length=3)] | None = None
    """The survey's outline, as [longitude, latitude] corners, where there is no `egg_grid`."""
    grid_spacing_km: PositiveFloat | None = None
    """Between the nodes that fill the outline. Default: what gives about 2,500."""
    projection: str | None = None
    """Such as "EPSG:32198". Default: an equal-area projection centred on the survey."""
    variogram_fit: VariogramFit = Field(default_factory=VariogramFit)
    """For the years that have no entry in `variograms`."""
    variograms: dict[int, GivenVariogram] = Field(default_factory=dict)
    """Variograms to use instead of fitting, by year."""
    incubation: Incubation = Field(default_factory=Incubation)
    """How long eggs stay in the stages that are counted."""
    repeats: Repeats = "first"
    """Whether a station towed more than once in a year gives its earliest tow, or their mean."""
    skip_years: tuple[int, ...] = ()
    """Surveys that were rejected. Their stations are shown, and they get no total."""
    survey_day: dict[int, Annotated[float, Field(ge=1, le=366)]] = Field(default_factory=dict)
    """The survey's day of the year, by year. Default: the median of its stations."""
    proportion_spawned: dict[int, Annotated[float, Field(gt=0, le=1)]] = Field(default_factory=dict)
    """The share of the year's eggs spawned on that day, by year. Default: from the GSI curve."""
    gsi: GsiSettings = Field(default_factory=GsiSettings)
    """The fish and the curve that give the spawning season."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.mean == "stratified") != bool(self.strata_m2):
            raise ValueError('mean = "stratified" and strata_m2 go together')
        unused = set() if self.mean == "kriging" else {"variograms", "variogram_fit"}
        if self.mean != "kriging":
            sized = self.area_m2 or self.strata_m2
            unused |= {"grid_spacing_km", *(("polygon", "projection") if sized else ())}
        if keys := sorted(unused & self.model_fields_set):
            raise ValueError(f'{", ".join(keys)} would have no effect with mean = "{self.mean}"')
        return self


@dataclass(frozen=True)
class EggProduction:
    yearly: pl.DataFrame
    stations: pl.DataFrame
    variograms: pl.DataFrame
    surface: pl.DataFrame
    seasons: Seasons
    notes: tuple[str, ...]


def egg_production(
    tows: pl.DataFrame,
    fish: pl.DataFrame,
    settings: EggProductionSettings,
    grid: pl.DataFrame | None = None,
) -> EggProduction:
    """From rows with the columns of `raw.egg_tows`, `raw.fish` (already chosen) and `raw.egg_grid`.

    A year that cannot be completed keeps what it has, and gives the cause in `note`.
    """
    stations = egg_stations(tows, settings.incubation, settings.repeats)
    years = stations["year"].unique().sort().to_list()
    _refuse_unknown_years(settings, years)
    if settings.mean == "stratified" and years:
        stations = _in_strata(stations, settings.strata_m2)
    daily, notes = daily_gsi(with_types(fish, _FISH), settings.gsi)
    seasons = spawning_seasons(daily, settings.gsi, years)
    usable = stations.drop_nulls("daily_eggs_per_m2").filter(
        ~pl.col("year").is_in(settings.skip_years)
    )
    area_m2, area = settings.area_m2 or sum(settings.strata_m2.values()), None
    if usable.height and (settings.mean == "kriging" or not area_m2):
        area = _area(usable, grid, settings)
        if not area_m2:
            area_m2 = area.area_m2
            notes.append(f"The area, {area_m2:.4g} m², is that of {area.origin}. Or set area_m2.")

    by_year = {key[0]: rows for key, rows in usable.partition_by("year", as_dict=True).items()}
    means = {year: _mean(rows, area, settings) for year, rows in by_year.items()}
    rows = [
        _total(by_year[year], means[year], area_m2, seasons.curves.get(year), settings)
        if year in means
        else _no_survey(year, settings)
        for year in years
    ]
    return EggProduction(
        pl.DataFrame(rows, schema=_YEARLY).fill_nan(None),
        stations,
        _stacked({year: mean.empirical for year, mean in means.items()}),
        _stacked({year: mean.surface for year, mean in means.items()}),
        seasons,
        tuple(notes),
    )


def _refuse_unknown_years(settings: EggProductionSettings, years: list[int]) -> None:
    for key in ("variograms", "survey_day", "proportion_spawned"):
        if unknown := set(getattr(settings, key)) - set(years):
            raise SettingsError(
                f"{key} names {spans(unknown)}, but egg_tows has only "
                f"{spans(years) or 'no rows'}. Correct the year, or remove it."
            )


def _in_strata(stations: pl.DataFrame, areas: Mapping[str, float]) -> pl.DataFrame:
    """A station without a stratum joins that of the nearest station of any year that has one."""
    for name in sorted(set(stations["stratum"].drop_nulls()) - set(areas)):
        raise SettingsError(f"strata_m2 has no stratum '{name}'. {did_you_mean(name, areas)}")
    lacking = pl.col("stratum").is_null()
    orphans, known = stations.filter(lacking), stations.drop_nulls(["stratum", *_POSITION])
    if orphans.is_empty():
        return stations
    if known.is_empty() or orphans.drop_nulls(_POSITION).height < orphans.height:
        raise DataError(
            f"Egg stations of {spans(orphans['year'])} have no stratum, and no neighbour to take "
            "one from. Give egg_tows a stratum column."
        )
    scale = [np.cos(np.radians(known["latitude"].to_numpy().mean())), 1]
    apart = distances(_positions(orphans) * scale, _positions(known) * scale)
    remark = pl.lit("no stratum; took the nearest station's")
    orphans = orphans.with_columns(
        stratum=known["stratum"].gather(apart.argmin(axis=1)),
        note=pl.concat_str("note", remark, separator="; ", ignore_nulls=True),
    )
    return pl.concat([stations.filter(~lacking), orphans]).sort("year", "station")


def _positions(rows: pl.DataFrame) -> Floats:
    return rows.select(_POSITION).drop_nulls().to_numpy()


def _area(
    stations: pl.DataFrame, grid: pl.DataFrame | None, settings: EggProductionSettings
) -> SurveyArea:
    if not len(places := _positions(stations)):
        raise DataError(
            'No egg station has a position. Add them, or set area_m2 and mean = "plain".'
        )
    nodes = None
    if grid is not None and grid.height:
        nodes = _positions(grid.unique(_POSITION, maintain_order=True))
        if len(nodes) < 2:
            raise DataError("egg_grid has fewer than 2 nodes with a position. Check its columns.")
    return survey_area(
        places, nodes, settings.polygon, settings.grid_spacing_km, settings.projection
    )


def _mean(
    stations: pl.DataFrame, area: SurveyArea | None, settings: EggProductionSettings
) -> AreaMean:
    if settings.mean == "kriging" and area:
        given = settings.variograms.get(stations["year"][0])
        return egg_means.kriged_mean(stations, area, given, settings.variogram_fit)
    if settings.mean == "stratified":
        return egg_means.mean_of_strata(stations, settings.strata_m2)
    return egg_means.plain_mean(stations)


def _no_survey(year: int, settings: EggProductionSettings) -> dict[str, Any]:
    skipped = year in settings.skip_years
    cause = "named in skip_years" if skipped else "no station has both a count and a temperature"
    return {"year": year, "n_stations": 0, "filled": False, "note": f"{cause}, so no total"}


def _total(
    stations: pl.DataFrame,
    mean: AreaMean,
    area_m2: float,
    curve: GsiCurve | None,
    settings: EggProductionSettings,
) -> dict[str, Any]:
    summary = stations.select(
        pl.col("year").first(),
        pl.col("density_per_m2", "temperature_c", "incubation_h").mean(),
        n_stations=pl.len(),
        station_mean_per_m2=pl.col("daily_eggs_per_m2").mean(),
        survey_day=pl.col("day_of_year").median(),
    ).row(0, named=True)
    day = settings.survey_day.get(summary["year"], summary["survey_day"])
    share, share_cv, origin, remarks = _spawned(summary["year"], day, curve, settings)
    mean_cv = np.sqrt(mean.variance) / mean.mean if mean.mean else np.nan
    known_cv = 0.0 if origin == "given" else share_cv
    notes = [*mean.notes, *remarks, *([] if mean.mean else ["no eggs were caught, so no CV"])]
    return summary | {
        **mean.variogram,
        "method": mean.method,
        "daily_eggs_per_m2": mean.mean,
        "daily_eggs_cv": mean_cv,
        "area_m2": area_m2,
        "survey_day": day,
        "proportion_spawned": share,
        "proportion_spawned_cv": share_cv,
        "spawning_origin": origin,
        "total_eggs": mean.mean * area_m2 / share,
        "cv": np.sqrt((1 + mean_cv**2) * (1 + known_cv**2) - 1),
        "filled": origin in ("borrowed", "other years"),
        "note": "; ".join(notes) or None,
    }


def _spawned(
    year: int, day: float | None, curve: GsiCurve | None, settings: EggProductionSettings
) -> tuple[float, float, str | None, Iterable[str]]:
    """The share spawned on the survey's day, its CV, its origin, and remarks."""
    if year in settings.proportion_spawned:
        return settings.proportion_spawned[year], np.nan, "given", ()
    if curve is None:
        remedy = "add fish with gonad weights, or set proportion_spawned"
        return np.nan, np.nan, None, [f"no GSI curve, so no total: {remedy}"]
    if day is None:
        return np.nan, np.nan, None, ["no tow has a date, so no total: set survey_day"]
    share, passed = float(curve.share(day, settings.gsi)), float(curve.spawned_by(day))
    if not (share > 0 and 0.001 < passed < 0.999):
        return np.nan, np.nan, curve.origin, ["the survey missed the spawning season, so no total"]
    remarks = ["the GSI curve borrows from other years"] if curve.note else []
    if not 0.1 < passed < 0.9:
        remarks.append(f"the survey was far from the peak, with {passed:.0%} of the eggs spawned")
    return share, curve.share_cv(day, settings.gsi), curve.origin, remarks


def _stacked(frames: Mapping[int, pl.DataFrame]) -> pl.DataFrame:
    dated = [rows.with_columns(year=year) for year, rows in frames.items() if rows.height]
    return pl.concat(dated) if dated else pl.DataFrame()
