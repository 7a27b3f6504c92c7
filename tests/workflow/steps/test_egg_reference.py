"""The mackerel egg survey of Res. Doc. 2022/045, from its authors' files."""

import textwrap

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from yearclass import Project
from yearclass.toolkit.survey_area import Projection

STRATA = 'mean = "stratified"\nstrata_m2 = { 1 = 29.61e9, 2 = 21.91e9, 3 = 17.93e9 }\n'
AREA = 'area_m2 = 6.945e10\nprojection = "EPSG:32198"\n'
FISH = 'columns = { length_mm = "length", weight_g = "mass", gonad_weight_g = "mass_gonad" }'


def table(path):
    """The authors' files are Latin-1, with spaces between thousands."""
    text = path.read_bytes().decode("latin-1")
    rows = pl.read_csv(text.encode(), infer_schema=False, null_values=["NA", ""])
    for name in set(rows.columns) - {"station", "pass_3"}:
        number = rows[name].str.replace_all(r"\s", "").cast(pl.Float64, strict=False)
        if number.count() == rows[name].count():
            whole = name in ("year", "month", "day", "strata", "stratum")
            rows = rows.with_columns(number.cast(pl.Int64) if whole else number)
    return rows


def source(kind, path, keys=""):
    return f'[[source]]\nkind = "{kind}"\npath = "{path.as_posix()}"\n{textwrap.dedent(keys)}\n'


def by_year(key, rows, column):
    entries = (
        f"{year} = {value}" for year, value in rows.select("year", column).drop_nulls().rows()
    )
    return f"{key} = {{ {', '.join(entries)} }}\n"


class Survey:
    """One database, derived again for each set of settings."""

    def __init__(self, folder, *sources):
        self.folder = folder
        self.head = '[stock]\nname = "Mackerel"\nyears = [1979, 2021]\nages = [1, 10]\n'
        self.head += "".join(sources)

    def derive(self, settings=""):
        text = f"{self.head}[derive.egg_production]\n{settings}"
        (self.folder / "yearclass.toml").write_text(text, "utf-8")
        project = Project(self.folder, workers=1)
        project.ingest()
        project.derive()
        return project


def early_tows(data):
    """To 2013: densities by station and year, with the temperatures and dates of another file."""
    wide = table(data / "egg_density_res_2014.075.csv")
    tows = wide.unpivot(
        index=["station", "strata", "lon", "lat"], variable_name="year", value_name="density_per_m2"
    ).with_columns(pl.col("year").cast(pl.Int64))
    logs = table(data / "mackerel_ichthyo.csv").drop_nulls("temp_10m")
    logs = logs.sort("doy", maintain_order=True).unique(["year", "station"], keep="first")
    logs = logs.select("year", "station", "month", "day", temperature_c="temp_10m")
    tows = tows.drop_nulls("density_per_m2").join(logs, on=["year", "station"], how="left")
    return tows.rename({"strata": "stratum", "lon": "longitude", "lat": "latitude"})


def later_tows(data):
    """The file's own strata are not those of the index, which puts other stations in the first."""
    strata = table(data / "egg_density_res_2014.075.csv").select("station", stratum="strata")
    tows = table(data / "mackerel_ichthyo.csv").filter(pl.col("year") >= 2014, pass_3="1")
    tows = tows.sort("doy", "hour", "min", maintain_order=True).select(
        *("year", "month", "day", "station"),
        latitude="lat",
        longitude="lon",
        temperature_c="temp",
        density_per_m2="N_m2",
    )
    tows = tows.join(strata, on="station", how="left", maintain_order="left")
    return tows.with_columns(pl.col("stratum").fill_null(1))


@pytest.fixture(scope="module")
def data(reference):
    return reference / "mackerel-eggs" / "data"


@pytest.fixture(scope="module")
def expected(reference):
    return lambda name: table(reference / "mackerel-eggs" / "expected" / f"{name}.csv")


@pytest.fixture(scope="module")
def survey(reference, data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("eggs")
    pl.concat([early_tows(data), later_tows(data)], how="diagonal").write_csv(folder / "tows.csv")
    return Survey(
        folder,
        source("egg_tows", folder / "tows.csv"),
        source(
            "egg_grid",
            data / "prediction_grid.csv",
            'columns = { longitude = "lon", latitude = "lat" }',
        ),
        source("fish", reference / "mackerel-gonads" / "bio_may_aug_4TVW.csv", FISH),
    )


def authors_variograms(data):
    entries = []
    for row in table(data / "krigging_parameters.csv").drop_nulls("range").iter_rows(named=True):
        year, reach = row["year"], row["range"]
        model = "spherical" if row["model"].startswith("Sph") else "exponential"
        unit = "range_degrees" if year == 2014 else "range_km"
        entries.append(
            f'{year} = {{ model = "{model}", nugget = {row["nugget"]}, '
            f"partial_sill = {row['psill']}, {unit} = {reach / 1000 if year > 2014 else reach} }}"
        )
    return f"variograms = {{ {', '.join(entries)} }}\n"


def results(project, *names):
    return {name: project.sql(f"FROM derived.{name} ORDER BY year") for name in names}


@pytest.fixture(scope="module")
def as_authors(survey, data, expected):
    shares = by_year("proportion_spawned", expected("annual_egg_index"), "S_authors")
    lags = "variogram_fit = { lag_km = 20, max_distance_km = 200 }\n"
    project = survey.derive(AREA + shares + lags + authors_variograms(data))
    return results(project, "egg_production", "egg_stations", "egg_surface", "egg_variograms")


@pytest.fixture(scope="module")
def automatic(survey):
    project = survey.derive("area_m2 = 6.945e10\nsurvey_day = { 1979 = 166.5 }\n")
    return results(project, "egg_production", "gsi_curves")


def beside(found, expected):
    return expected("annual_egg_index").join(found, on="year", how="left", suffix="_found")


def test_yearly_means_and_kriged_totals_equal_the_reference(as_authors, expected):
    both = beside(as_authors["egg_production"], expected)
    assert both["n_stations_found"].to_list() == both["n_stations"].to_list()
    assert_allclose(both["density_per_m2"], both["density"], rtol=1e-6)
    assert_allclose(both["incubation_h"], both["incubation"], rtol=1e-6)
    assert_allclose(both["station_mean_per_m2"], both["dep"], rtol=1e-6)
    both = both.drop_nulls("dep_kriged")
    assert_allclose(both["daily_eggs_per_m2"], both["dep_kriged"], rtol=1e-6)
    assert_allclose(both["total_eggs"], both["tep_kriged"] * 1e12, rtol=1e-6)


def test_table_s7_from_2014_with_the_authors_variograms(as_authors, expected):
    both = beside(as_authors["egg_production"], expected).filter(
        pl.col("year").is_between(2014, 2018)
    )
    assert_allclose(both["total_eggs"], both["table_S7"] * 1e12, rtol=0.06)


def test_table_s7_to_2013_by_the_stratified_mean(survey, expected):
    shares = by_year("proportion_spawned", expected("annual_egg_index"), "S_authors")
    both = beside(survey.derive(STRATA + shares).sql("FROM derived.egg_production"), expected)
    assert_allclose(both["daily_eggs_per_m2"], both["dep_stratified"], rtol=1e-6)
    early = both.filter(pl.col("year") <= 2013)
    assert_allclose(early["total_eggs"], early["tep_stratified"] * 1e12, rtol=1e-6)
    assert_allclose(early["total_eggs"], early["table_S7"] * 1e12, rtol=0.05)


def test_shares_and_seasons_from_the_authors_curves(survey, data, expected):
    rows = table(data / "gsi_logistic_params.csv").drop_nulls("logistic_param_b")
    curves = rows.with_columns(
        curve=pl.format(
            "{{ midpoint_day = {}, steepness = {} }}", "logistic_param_x0", "logistic_param_b"
        )
    )
    days = by_year("survey_day", expected("annual_egg_index"), "median_day")
    settings = f"{STRATA}{days}[derive.egg_production.gsi]\n{by_year('curves', curves, 'curve')}"
    eras = (
        ('day_window = "following"\nseason_share = 0.9', range(1979, 2014), "q05", "q95"),
        ("season_days = [101, 350]", range(2014, 2019), "q025", "q975"),
    )
    for keys, years, start, end in eras:
        found = survey.derive(settings + keys).sql(
            "SELECT year, proportion_spawned, start_day, peak_day, end_day "
            "FROM derived.egg_production JOIN derived.gsi_curves USING (year)"
        )
        both = beside(found, expected)
        both = both.filter(pl.col("year").is_in(years))
        assert_allclose(both["proportion_spawned"], both["S"], rtol=1e-6)
        assert_allclose(
            both.select("start_day", "peak_day", "end_day"),
            both.select(start, "peak", end),
            rtol=1e-6,
        )


def test_kriging_equals_gstat(as_authors, data, expected):
    nodes = expected("kriging_nodes").join(table(data / "prediction_grid.csv"), on="id")
    keys = {"left_on": ["year", "lon", "lat"], "right_on": ["year", "longitude", "latitude"]}
    nodes = nodes.join(as_authors["egg_surface"], **keys, how="left")
    assert_allclose(nodes["daily_eggs_per_m2"], nodes["pred"], rtol=1e-9)
    assert_allclose(nodes["std_error"] ** 2, nodes["var"], rtol=1e-9)

    both = expected("kriging_summary").join(as_authors["egg_production"], on="year")
    assert_allclose(both["daily_eggs_per_m2"], both["mean_pred"], rtol=1e-9)
    assert_allclose((both["daily_eggs_cv"] * both["mean_pred"]) ** 2, both["block_var"], rtol=1e-5)


def test_stations_and_variograms_equal_proj_and_gstat(as_authors, expected):
    stations = expected("kriging_stations").join(
        as_authors["egg_stations"], on=["year", "station"], how="left"
    )
    assert_allclose(stations["daily_eggs_per_m2"], stations["dep"], rtol=1e-9)
    degrees = stations.select("longitude", "latitude").to_numpy()
    km = Projection("EPSG:32198", degrees).km(degrees)
    assert_allclose(km, stations.select("x_km", "y_km"), atol=1e-9, rtol=0)

    found = as_authors["egg_variograms"].filter(pl.col("year").is_in([1992, 2013, 2018]))
    found = found.sort("year", "distance_km").select(
        "year", "n_pairs", "distance_km", "semivariance"
    )
    assert_allclose(found, expected("variogram_empirical"), rtol=1e-9)


def test_counts_in_the_net_and_gsi_fits(data, expected, tmp_path):
    logs = later_tows(data).unique(["year", "station"], keep="first").drop("density_per_m2")
    table(data / "egg_counts_2015_2019.csv").filter(year=2018).drop("consec").join(
        logs, on=["year", "station"]
    ).write_csv(tmp_path / "counts.csv")
    columns = (
        'columns = { count = "pl_gen_counts", fraction = "pl_gen_split_fraction", '
        'volume_m3 = "pl_headr_volume", depth_m = "pl_headr_start_depth", stage = "taxons" }'
    )
    fish = source("fish", data / "bio_samples_2014_2019.csv", FISH)
    survey = Survey(tmp_path, source("egg_tows", tmp_path / "counts.csv", columns), fish)
    project = survey.derive("gsi = { season_days = [101, 350] }")

    both = expected("station_2018").join(
        project.sql("FROM derived.egg_stations"), on="station", how="left"
    )
    found = both.select("density_per_m2", "incubation_h_right", "daily_eggs_per_m2")
    assert_allclose(found, both.select("density", "incubation_h", "dep"), rtol=1e-12)

    curves = project.sql("FROM derived.gsi_curves ORDER BY year")
    assert curves["origin"].to_list() == ["own"] * 4 + ["borrowed"] * 2
    fits = expected("gsi_fits")
    found = curves[:4].select(
        "n_fish", "floor_pct", "amplitude_pct", "midpoint_day", "steepness", "residual_squares"
    )
    assert_allclose(found, fits.select("n", "y0", "a", "x0", "b", "rss"), rtol=1e-5)
    days = fits.with_columns(day_of_year=pl.col("median_day").cast(pl.Int64))
    shares = days.join(
        project.sql("FROM derived.gsi_by_day"), on=["year", "day_of_year"], how="left"
    )
    assert_allclose(shares["proportion_spawned"], shares["S"], rtol=1e-5)


def test_every_year_of_gonads_has_a_usable_marked_curve(automatic):
    curves = automatic["gsi_curves"]
    assert curves["year"].to_list() == list(range(1979, 2022))
    # The authors' own curves have midpoints of 163 to 181, and steepnesses of 11 to 40.
    assert curves["midpoint_day"].is_between(155, 185).all()
    assert curves["steepness"].is_between(10, 80).all()
    assert (curves["floor_pct"] + curves["amplitude_pct"]).is_between(10, 22).all()
    assert curves["midpoint_se_days"].is_between(0, 10).sum() == curves.height
    borrowed = curves.filter("filled")
    assert {1980, 1982, 1991, 1999, 2019} <= set(borrowed["year"])
    assert borrowed["note"].null_count() == 0


def test_the_automatic_chain_follows_table_s7(automatic, expected):
    both = beside(automatic["egg_production"], expected)
    assert set(both["method"]) == {"kriging"}
    assert "station 6.3 lies far" in both["note"][0]
    assert both["cv"].is_between(0.05, 0.6).sum() == both.height
    assert np.corrcoef(both["total_eggs"].log(), both["table_S7"].log())[0, 1] > 0.98
