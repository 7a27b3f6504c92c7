"""The area of a survey: its map projection, its outline and the nodes that fill it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from yearclass.errors import DataError, SettingsError
from yearclass.toolkit.kriging import Grid
from yearclass.toolkit.smoothers import Floats

_DEFAULT_NODES = 2500
_MAX_NODES = 50_000
#: About 300 km. No station nearer than this to the middle of the survey is a stray.
_NEAR_RADIANS = 0.05


class Projection:
    """Between rows of (longitude, latitude) and rows of (x, y) in km."""

    def __init__(self, name: str | None, around: Floats) -> None:
        """Without a name, an equal-area projection centred on the points `around`."""
        from pyproj import CRS, Transformer
        from pyproj.exceptions import ProjError

        # The middle of the extent, which another year of the same stations does not move.
        # Longitudes count from the first, so that a survey may straddle the 180th meridian.
        east = around[0, 0] + (around[:, 0] - around[0, 0] + 180) % 360 - 180
        longitude, latitude = ((axis.min() + axis.max()) / 2 for axis in (east, around[:, 1]))
        centred = f"+proj=laea +lon_0={longitude:.1f} +lat_0={latitude:.1f} +ellps=GRS80"
        try:
            system = CRS(name or centred)
        except ProjError:
            system = None
        if system is None or not system.is_projected:
            raise SettingsError(
                f"projection: '{name}' is not a map projection. Give one like \"EPSG:32198\", or "
                "remove the key."
            )
        self._transformer = Transformer.from_crs("EPSG:4326", system, always_xy=True)
        self._unit_km = system.axis_info[0].unit_conversion_factor / 1000

    def km(self, degrees: Floats) -> Floats:
        x, y = self._transformer.transform(degrees[:, 0].tolist(), degrees[:, 1].tolist())
        return np.asarray(np.column_stack([x, y]) * self._unit_km)

    def degrees(self, km: Floats) -> Floats:
        x, y = (km.T / self._unit_km).tolist()
        return np.column_stack(self._transformer.transform(x, y, direction="INVERSE"))


@dataclass(frozen=True)
class SurveyArea:
    projection: Projection
    in_km: Grid
    in_degrees: Grid
    area_m2: float
    #: What the nodes and the area were taken from.
    origin: str


def survey_area(
    stations: Floats,
    nodes: Floats | None = None,
    polygon: Sequence[tuple[float, float]] | None = None,
    spacing_km: float | None = None,
    projection_name: str | None = None,
) -> SurveyArea:
    """From given nodes, else a polygon, else the stations' convex hull. All are in degrees."""
    if nodes is not None and (polygon or spacing_km):
        raise SettingsError(
            "The source of kind egg_grid gives the nodes, so remove polygon and grid_spacing_km."
        )
    stations = stations[~strays(stations)]
    outline = np.array(polygon) if polygon else stations
    projection = Projection(projection_name, outline if nodes is None else nodes)
    if nodes is not None:
        km, origin = projection.km(nodes), "the cells of egg_grid"
        area_km2 = len(km) * spacing(km) ** 2
    else:
        corners = projection.km(outline) if polygon else _hull(projection.km(stations))
        origin = "the polygon" if polygon else "the convex hull of all years' stations"
        km, area_km2 = _filled(corners, spacing_km)
        nodes = projection.degrees(km)
    placed, margin = projection.km(stations), np.ptp(km, axis=0).max() / 2
    if not ((placed >= km.min(axis=0) - margin) & (placed <= km.max(axis=0) + margin)).all(1).any():
        raise DataError(
            f"No egg station lies in or near {origin}. Check that both give longitude in degrees "
            "east, negative in the west, and that a polygon's corners are [longitude, latitude]."
        )
    return SurveyArea(projection, Grid(km), Grid(nodes), area_km2 * 1e6, origin)


def strays(degrees: Floats) -> NDArray[np.bool_]:
    """Positions far from the rest, as a longitude that has lost its sign is.

    >>> strays(np.array([[-64, 46], [-63, 47], [-62, 46], [-61, 48], [63, 47]]))
    array([False, False, False, False,  True])
    """
    east, north = np.radians(degrees).T
    on_globe = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    apart = np.linalg.norm(on_globe - np.median(on_globe, axis=0), axis=1)
    return np.asarray(apart > max(5 * float(np.quantile(apart, 0.75)), _NEAR_RADIANS))


def spacing(points: Floats) -> float:
    """The median distance from a point to its nearest neighbour."""
    from scipy.spatial import KDTree

    return float(np.median(KDTree(points).query(points, k=2)[0][:, 1]))


def _hull(points: Floats) -> Floats:
    from scipy.spatial import ConvexHull, QhullError

    try:
        return np.asarray(points[ConvexHull(points).vertices])
    except QhullError as error:
        raise DataError(
            'The egg stations enclose no area. Give a polygon, or area_m2 with mean = "plain".'
        ) from error


def _filled(corners: Floats, spacing_km: float | None) -> tuple[Floats, float]:
    """The centres of the square cells inside a polygon, and its area."""
    (x, y), (next_x, next_y) = corners.T, np.roll(corners, -1, axis=0).T
    area = abs(float(x @ next_y - y @ next_x)) / 2
    step = spacing_km or np.sqrt(area / _DEFAULT_NODES)
    if area < 1e-4 * np.ptp(x) * np.ptp(y) or not area:
        raise SettingsError("polygon encloses no area. List its corners in order around it.")
    if not 10 <= area / step**2 <= _MAX_NODES:
        raise SettingsError(
            f"grid_spacing_km = {step:g} gives {area / step**2:,.0f} nodes in {area:,.0f} km². "
            f"Choose a spacing that gives 10 to {_MAX_NODES:,}."
        )
    axes = (np.arange(axis.min() + step / 2, axis.max(), step) for axis in (x, y))
    east, north = (axis.ravel() for axis in np.meshgrid(*axes))
    inside = np.zeros(east.size, dtype=bool)
    for x0, y0, x1, y1 in zip(x, y, next_x, next_y, strict=True):
        if y0 != y1:
            crossing = x0 + (north - y0) * (x1 - x0) / (y1 - y0)
            inside ^= ((y0 > north) != (y1 > north)) & (east < crossing)
    if abs(inside.sum() * step**2 / area - 1) > 0.25:
        raise SettingsError(
            "The nodes do not fill the polygon. List its corners in order, so that its sides do "
            "not cross, or lower grid_spacing_km."
        )
    return np.column_stack([east, north])[inside], area
