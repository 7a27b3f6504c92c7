"""One year's mean daily egg production over the survey's area."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import polars as pl
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from yearclass.sections import Section
from yearclass.toolkit import kriging
from yearclass.toolkit.smoothers import Floats
from yearclass.toolkit.stratified import stratified_mean
from yearclass.toolkit.survey_area import SurveyArea, spacing, strays

_SAME_PLACE_KM = 0.01
_MIN_PLACES_TO_FIT = 10
_MIN_CLASSES = 3
_CLASSES = 10
_VALUE = "daily_eggs_per_m2"


class GivenVariogram(Section):
    """A variogram of daily egg production, in (eggs/m²/day)²."""

    model: kriging.Shape = "spherical"
    """Its shape."""
    nugget: NonNegativeFloat = 0.0
    """The variance between tows at one place."""
    partial_sill: NonNegativeFloat
    """The sill less the nugget."""
    range_km: PositiveFloat | None = None
    """An exponential variogram reaches 95% of its sill at three times this."""
    range_degrees: PositiveFloat | None = None
    """Instead of range_km, to repeat an analysis made on unprojected longitude and latitude."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.range_km is None) == (self.range_degrees is None):
            raise ValueError("give one of range_km and range_degrees")
        if not self.nugget + self.partial_sill:
            raise ValueError("nugget and partial_sill cannot both be 0")
        return self


class VariogramFit(Section):
    """How a year's variogram is fitted."""

    model: kriging.Shape = "spherical"
    """Its shape."""
    max_distance_km: PositiveFloat | None = None
    """Pairs further apart are not used. Default: half the greatest distance between stations."""
    lag_km: PositiveFloat | None = None
    """The width of a class of distance. Default: a tenth of max_distance_km."""


@dataclass(frozen=True)
class AreaMean:
    method: str
    mean: float
    variance: float
    notes: tuple[str, ...] = ()
    #: Columns of `derived.egg_production`.
    variogram: Mapping[str, str | float | None] = field(default_factory=dict)
    empirical: pl.DataFrame = field(default_factory=pl.DataFrame)
    surface: pl.DataFrame = field(default_factory=pl.DataFrame)


def plain_mean(stations: pl.DataFrame, *notes: str) -> AreaMean:
    values = stations[_VALUE].to_numpy()
    if values.size == 1:
        return AreaMean("plain", values[0], np.nan, (*notes, "one station, so no CV"))
    return AreaMean("plain", values.mean(), values.var(ddof=1) / values.size, notes)


def mean_of_strata(stations: pl.DataFrame, areas: Mapping[str, float]) -> AreaMean:
    counts = dict(stations["stratum"].value_counts().sort("stratum").rows())
    index = stations["stratum"].rank("dense").to_numpy() - 1
    sampled = np.array([areas[name] for name in counts])
    found = stratified_mean(stations.select(_VALUE).to_numpy(), index, sampled)
    notes = [
        f"no station in stratum {name}, which takes the mean of the others"
        for name in areas
        if name not in counts
    ]
    notes += [
        f"one station in stratum {name}, whose variance is taken from the others"
        for name, count in counts.items()
        if count == 1
    ]
    return AreaMean("stratified", found.mean[0], found.variance[0], tuple(notes))


def kriged_mean(
    stations: pl.DataFrame, area: SurveyArea, given: GivenVariogram | None, fit: VariogramFit
) -> AreaMean:
    """Where kriging cannot be done, the plain mean, with the cause."""
    degrees, km, values, notes = _places(stations, area)
    if len(values) < (2 if given else _MIN_PLACES_TO_FIT):
        return plain_mean(stations, *notes, "too few stations to krige; took the plain mean")
    if np.ptp(values) == 0:
        return plain_mean(stations, *notes)
    near = km[~strays(degrees)]
    cutoff = fit.max_distance_km or kriging.distances(near, near).max() / 2
    empirical = kriging.empirical_variogram(km, values, fit.lag_km or cutoff / _CLASSES, cutoff)
    if given:
        reach = given.range_km or given.range_degrees or np.nan
        variogram = kriging.Variogram(given.model, given.nugget, given.partial_sill, reach)
    elif empirical.height >= _MIN_CLASSES and empirical["semivariance"].sum() > 0:
        variogram = kriging.fit_variogram(empirical, fit.model)
    else:
        return plain_mean(stations, *notes, "too few pairs for a variogram; took the plain mean")

    in_km = not (given and given.range_degrees)
    places, grid = (km, area.in_km) if in_km else (degrees, area.in_degrees)
    kriged = kriging.krige(places, values, grid, variogram)
    if kriged.mean <= 0:
        return plain_mean(stations, *notes, "the kriged mean is not positive; took the plain mean")
    fitted = variogram.semivariance(empirical["distance"].to_numpy())
    longitude, latitude = area.in_degrees.nodes.T
    surface = {"latitude": latitude, "longitude": longitude, _VALUE: kriged.at_nodes}
    described = {
        "variogram_model": variogram.model,
        "variogram_origin": "given" if given else "fitted",
        "nugget": variogram.nugget,
        "partial_sill": variogram.partial_sill,
        "range_km": variogram.range if in_km else None,
    }
    return replace(
        AreaMean("kriging", kriged.mean, kriged.variance, (*notes, *_gaps(km, area))),
        variogram=described,
        empirical=empirical.rename({"distance": "distance_km"}).with_columns(
            fitted=pl.Series(fitted if in_km else fitted * np.nan)
        ),
        surface=pl.DataFrame(surface | {"std_error": np.sqrt(kriged.variance_at_nodes)}),
    )


def _places(stations: pl.DataFrame, area: SurveyArea) -> tuple[Floats, Floats, Floats, list[str]]:
    """Positions in degrees and in km, and values. Stations at one position are averaged."""
    placed = stations.drop_nulls(["longitude", "latitude"])
    lost = stations.height - placed.height
    notes = [f"{lost} stations have no position, and are not kriged"] if lost else []
    degrees = placed.select("longitude", "latitude").to_numpy()
    if placed.is_empty():
        return degrees, degrees, np.empty(0), notes
    km = area.projection.km(degrees)
    first = (kriging.distances(km, km) < _SAME_PLACE_KM).argmax(axis=1)
    places = placed.group_by(place=pl.Series(first), maintain_order=True).agg(
        "station", pl.col(_VALUE).mean()
    )
    notes += [
        f"stations {' and '.join(names)} share a position, and are averaged"
        for names in places["station"].to_list()
        if len(names) > 1
    ]
    notes += [
        f"station {name} lies far from all the others: check its position, and its longitude's sign"
        for name in placed["station"].filter(strays(degrees))
    ]
    kept = places["place"].to_numpy()
    return degrees[kept], km[kept], places[_VALUE].to_numpy(), notes


def _gaps(km: Floats, area: SurveyArea) -> list[str]:
    from scipy.spatial import KDTree

    reach = 2 * max(spacing(km), np.sqrt(area.area_m2 / 1e6 / len(km)) / 2)
    far = np.mean(KDTree(km).query(area.in_km.nodes)[0] > reach)
    return [f"{far:.0%} of the area is over {reach:.0f} km from a station"] if far > 0.1 else []
