import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from yearclass.errors import DataError, SettingsError
from yearclass.toolkit.kriging import Grid, Variogram, distances, fit_variogram, krige
from yearclass.toolkit.survey_area import survey_area

RANDOM = np.random.default_rng(1)
PLACES, NODES = RANDOM.uniform(0, 100, (20, 2)), RANDOM.uniform(0, 100, (600, 2))
VALUES = RANDOM.gamma(2, 5, 20)
BOX = [(-64, 46), (-62, 46), (-62, 47), (-64, 47)]
STATIONS = np.array([[-63.0, 46.5]])


def test_without_a_nugget_the_surface_passes_through_the_stations():
    found = krige(PLACES, VALUES, Grid(PLACES), Variogram("spherical", 0, 30, 60))
    assert_allclose(found.at_nodes, VALUES)
    assert_allclose(found.variance_at_nodes, 0, atol=1e-9)


def test_a_pure_nugget_gives_the_plain_mean_and_its_variance():
    found = krige(PLACES, VALUES, Grid(NODES), Variogram("spherical", 40, 0, 60))
    assert (found.mean, found.variance) == pytest.approx((VALUES.mean(), 40 / 20))


def test_the_mean_covariance_of_a_grid_equals_that_of_all_its_pairs():
    found = Grid(NODES).mean_covariance(Variogram("exponential", 5, 30, 20))
    assert found == pytest.approx(30 * np.exp(-distances(NODES, NODES) / 20).mean(), rel=1e-7)


@pytest.mark.parametrize("model", ["spherical", "exponential"])
def test_an_exact_variogram_is_recovered(model):
    h = np.arange(10.0, 150, 10)
    u = np.minimum(h / 70, 1)
    rise = 1.5 * u - 0.5 * u**3 if model == "spherical" else 1 - np.exp(-h / 70)
    found = fit_variogram(
        pl.DataFrame({"n_pairs": 30, "distance": h, "semivariance": 4 + 9 * rise}), model
    )
    assert_allclose([found.nugget, found.partial_sill, found.range], [4, 9, 70], rtol=1e-3)


@pytest.mark.parametrize("shift", [0, 243])
def test_a_polygon_has_its_area_on_the_ellipsoid_even_across_the_date_line(shift):
    from pyproj import Geod

    corners = [((x + shift + 180) % 360 - 180, y) for x, y in [*BOX[:3], (-63, 46.3), BOX[3]]]
    area = survey_area(STATIONS + np.array([shift, 0]), polygon=corners, spacing_km=2)
    truth = abs(Geod(ellps="GRS80").polygon_area_perimeter(*zip(*corners, strict=True))[0])
    assert area.area_m2 == pytest.approx(truth, rel=1e-3)
    assert len(area.in_km.nodes) * 4e6 == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"polygon": [(-x, y) for x, y in BOX]}, "No egg station lies in or near the polygon"),
        ({"polygon": [BOX[0], BOX[2], BOX[1], BOX[3]]}, "in order"),
        ({"polygon": BOX, "spacing_km": 0.01}, "Choose a spacing"),
        ({"polygon": BOX, "projection_name": "EPSG:4326"}, "not a map projection"),
        ({"polygon": BOX, "nodes": np.array(BOX)}, "remove polygon"),
        ({}, "enclose no area"),
    ],
)
def test_an_area_that_cannot_be_right_is_refused(keys, message):
    with pytest.raises((DataError, SettingsError), match=message):
        survey_area(STATIONS, **keys)
