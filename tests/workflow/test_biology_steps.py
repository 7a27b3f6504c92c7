"""The steps on single fish, from files to `model.at_age`."""

import json
import shutil
from importlib.resources import files
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from yearclass import DataError, Project, SettingsError
from yearclass.toolkit.mortality_estimators import ESTIMATORS

TABLES = Path(__file__).parents[1] / "data/mackerel_mortality"
EXAMPLE = Path(str(files("yearclass") / "data/mackerel/data"))
FISH = '[[source]]\nkind = "fish"\npath = "fish.csv"\n'
TRAITS = '[[source]]\nkind = "life_history"\npath = "life_history.csv"\n'
MACKEREL = """
[[source]]
kind = "fish"
path = "bio.csv"
columns = { length_mm = "length", weight_g = "mass", gonad_weight_g = "mass_gonad" }
[[source]]
kind = "fish"
path = "pelletier.csv"
columns = { length_mm = "length", weight_g = "weight", gonad_weight_g = "weight_gonads" }
[derive.growth]
[derive.length_weight]
[derive.maturity]
months = [6, 7]
aged_only = true
[derive.fecundity]
max_gonad_weight_g = 300
as_published = true
[derive.natural_mortality]
"""


def run(folder, settings, years, ages=(1, 10)):
    stock = f'[stock]\nname = "Test"\nyears = {list(years)}\nages = {list(ages)}\n'
    (folder / "yearclass.toml").write_text(stock + settings, "utf-8")
    project = Project(folder)
    project.ingest()
    project.derive()
    return project


def at_age(path):
    long = pl.read_csv(path).unpivot(index="year", variable_name="age", value_name="expected")
    return long.with_columns(pl.col("age").str.strip_chars("+").cast(int))


def column(project, query):
    return project.sql(query).to_series().to_list()


def notes(project):
    return "\n".join(column(project, "SELECT unnest(notes) FROM derived.steps"))


def length_mm(age):
    return 400 * (1 - np.exp(-0.3 * (age + 1)))


def simulated_fish():
    """Forty fish of ages 1 to 4 in 2000-2004, but only three fish in 2002."""
    rows = [
        {"year": year, "age": age, "length_mm": length_mm(age) + (-1) ** index, "index": index}
        for year in range(2000, 2005)
        for age in range(1, 5)
        for index in range(40 if year != 2002 else age < 4)
    ]
    index, weight = pl.col("index"), 1e-5 * pl.col("length_mm") ** 3
    n_mature = pl.col("age").replace_strict({1: 4, 2: 10, 3: 20, 4: 30})
    fish = pl.DataFrame(rows).with_columns(
        weight_g=weight,
        gonad_weight_g=weight / 10,
        sex=pl.when(index % 4 < 3).then(pl.lit("F")).otherwise(pl.lit("M")),
        maturity_stage=pl.when(index < n_mature).then(5).otherwise(1),
        fecundity=pl.when(index < 3).then(1000 * weight),
    )
    return fish.drop("index").write_csv()


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    (folder / "fish.csv").write_text(simulated_fish())
    steps = ("growth", "length_weight", "weight_at_age", "maturity", "proportion_female")
    inputs = ("maturity", "fecundity", "proportion_female", "stock_weight", "catch_weight")
    settings = FISH + "".join(f"[derive.{step}]\n" for step in steps)
    settings += '[derive.fecundity]\npredictors = ["log_weight_g"]\n'
    settings += "[derive.natural_mortality]\ntemperature_c = 10\ndry_weight_share = 0.25\n"
    settings += "[inputs]\n" + "".join(f'{name} = {{ use = "derived" }}\n' for name in inputs)
    choices = {2000: "charnov", 2001: "charnov_all_ages", 2003: "charnov_cohort", 2004: "loess"}
    for year, name in choices.items():
        settings += f"[[inputs.natural_mortality]]\nyears = [{year}, {year}]\n"
        settings += f'use = "derived"\nestimator = "{name}"\n'
    return run(folder, settings, (2000, 2004), (1, 4))


AGES = np.arange(1, 5)
WEIGHT_G = 1e-5 * length_mm(AGES) ** 3
CHARNOV = 0.3 * (400 / length_mm(AGES)) ** 1.5


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("stock_weight_kg", WEIGHT_G / 1000),
        ("catch_weight_kg", WEIGHT_G / 1000),
        ("maturity", [0.1, 0.25, 0.5, 0.75]),
        ("fecundity", 1000 * WEIGHT_G),
        ("proportion_female", [0.75] * 4),
    ],
)
def test_each_quantity_reaches_the_models(simulated, name, expected):
    found = column(simulated, f"SELECT {name} FROM model.at_age ORDER BY year, age")
    # The females are not balanced about the curve: a millimetre is 1.7% of a weight at age 1.
    assert found == pytest.approx(np.tile(expected, 5), rel=0.02 if name == "fecundity" else 1e-3)


def test_any_kind_of_estimator_reaches_the_models(simulated):
    m = column(simulated, "SELECT natural_mortality FROM model.at_age ORDER BY year, age")
    loess = "SELECT m FROM derived.natural_mortality WHERE estimator = 'loess' AND year = 2004"
    assert m[:8] == pytest.approx([*CHARNOV, *[CHARNOV.mean()] * 4], rel=1e-3)
    assert m[12:16] == pytest.approx(CHARNOV, rel=0.01)
    assert m[16:] == column(simulated, loess) * 4


def test_every_estimator_is_derived_from_the_fish(simulated):
    rows = simulated.sql("FROM derived.natural_mortality WHERE year = 2000")
    assert set(rows.drop_nulls("m")["estimator"]) >= set(ESTIMATORS)
    found = dict(rows.filter(pl.col("age").is_null()).select("estimator", "m").rows())
    expected = {"gunderson": 0.179, "jensen_k": 0.48, "quinn_deriso_observed": 0.75}
    expected |= {"quinn_deriso_cubillos": 3 / 9, "jensen_amat": 1.65 * 0.3 / np.log(3)}
    expected |= {"peterson_wroblewski": np.mean(1.92 * (WEIGHT_G / 4) ** -0.25)}
    expected |= {"rikhter_efanov": 1.521 / (3 + np.log(99) / np.log(3)) ** 0.72 - 0.155}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4)


def test_a_year_with_too_few_fish_is_marked_and_named(simulated):
    for table in ("growth", "length_weight", "weight_at_age", "maturity", "proportion_female"):
        query = f"SELECT DISTINCT year FROM derived.{table} WHERE filled AND year IS NOT NULL"
        assert column(simulated, query) == [2002], table
    rows = simulated.sql(
        "FROM derived.natural_mortality WHERE year = 2002 AND estimator != 'loess'"
    )
    assert (rows["filled"] | rows["m"].is_null()).all()
    assert rows["note"].null_count() == 0
    assert "No growth curve for year 2002: fewer than 30 fish" in notes(simulated)
    assert "No ogive by age for year 2002: fewer than 10 mature fish" in notes(simulated)


def test_a_derived_catch_keeps_its_own_weights(tmp_path):
    (tmp_path / "fish.csv").write_text(simulated_fish())
    (tmp_path / "landings.csv").write_text("year,weight_t\n2000,100\n")
    lengths = "".join(f"2000,{length_mm(age):.0f},100\n" for age in AGES)
    (tmp_path / "length_frequencies.csv").write_text("year,length_mm,count\n" + lengths)
    place = 'month = 6, area = "4T", gear = "PS"'
    settings = FISH + f'set = {{ {place}, sample_id = "1" }}\n'
    for kind, sample in [("landings", ""), ("length_frequencies", ', sample_id = "1"')]:
        settings += (
            f'[[source]]\nkind = "{kind}"\npath = "{kind}.csv"\nset = {{ {place}{sample} }}\n'
        )
    settings += "[derive.weight_at_age]\n[derive.catch_at_age]\nbootstrap = 0\n"
    project = run(
        tmp_path, settings + '[inputs]\ncatch_weight.use = "derived"', (2000, 2001), (1, 4)
    )
    own = column(project, "SELECT mean_weight_kg FROM derived.catch_at_age ORDER BY age")
    found = column(project, "SELECT catch_weight_kg FROM model.at_age ORDER BY year, age")
    assert found == own + [None] * 4


def test_a_change_of_growth_reaches_mortality_which_also_works_without_that_step(tmp_path):
    (tmp_path / "fish.csv").write_text(simulated_fish())
    query = (
        "SELECT filled FROM derived.natural_mortality WHERE estimator = 'jensen_k' ORDER BY year"
    )
    settings = FISH + '[derive.natural_mortality]\nestimators = ["jensen_k"]\n'
    assert sum(column(run(tmp_path, settings, (2000, 2004)), query)) == 1
    settings += "[derive.growth]\nmin_fish = 200\n"
    assert sum(column(run(tmp_path, settings, (2000, 2004)), query)) == 5


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ("[derive.growth]", DataError, "derive.growth: There are no fish"),
        (FISH + "[derive.length_weight]", DataError, "has length_mm and weight_g"),
        (FISH + "[derive.proportion_female]", DataError, "both sexes"),
        ("[derive.natural_mortality]", DataError, "no traits"),
        (FISH + '[derive.natural_mortality]\nestimators = ["pauly"]', DataError, "temperature_c"),
        ('[derive.natural_mortality]\nestimators = ["gislasson"]', SettingsError, "'gislason'"),
        ("[derive.fecundity]\ncoefficients = { age = 1 }", SettingsError, "needs an intercept"),
    ],
)
def test_what_cannot_be_derived_is_refused_with_its_cause(tmp_path, settings, error, message):
    (tmp_path / "fish.csv").write_text("year,length_mm,age,sex\n2000,300,3,F\n2000,310,4,F\n")
    with pytest.raises(error, match=message):
        run(tmp_path, settings, (2000, 2000))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    shutil.copyfile(EXAMPLE / "life_history.csv", folder / "life_history.csv")
    return run(folder, TRAITS + "[derive.natural_mortality]\nas_published = true", (1973, 2011))


def test_table_2_gives_table_3(study):
    table = pl.read_csv(TABLES / "table_3.csv").drop("gislason", "charnov")
    rows = study.sql("FROM derived.natural_mortality WHERE age IS NULL ORDER BY year")
    for name in table.columns[1:]:
        found = rows.filter(estimator=name)["m"].to_numpy()
        assert found == pytest.approx(table[name].to_numpy(), abs=0.0015, nan_ok=True), name


def test_table_2_gives_table_6(study):
    expected = dict(pl.read_csv(TABLES / "table_6.csv").head(12).rows())
    query = "SELECT estimator, lifespan_years FROM derived.cohort_lifespans WHERE cohort = 1974"
    assert dict(study.sql(query).rows()).items() >= expected.items()


def test_the_studys_slips_are_put_right_by_default(tmp_path):
    for name in ("life_history.csv", "weight_at_age.csv"):
        shutil.copyfile(EXAMPLE / name, tmp_path / name)
    weights = '[[source]]\nkind = "stock_weight"\npath = "weight_at_age.csv"\n'
    project = run(tmp_path, TRAITS + weights + "[derive.natural_mortality]", (1973, 2011))
    rows = project.sql("FROM derived.natural_mortality")
    traits = pl.read_csv(EXAMPLE / "life_history.csv")
    k, t0, b = (traits[x].to_numpy() for x in ("k_per_year", "t0_years", "length_weight_exponent"))
    tmax = traits["tmax_observed_years"].to_numpy()
    expected = {"alverson_carney": 3 * k / np.expm1(k * 0.38 * tmax)}
    expected |= {"zhang_megrey": b * k / np.expm1(k * (0.302 * tmax - t0))}
    expected |= {"jensen_amat": 1.65 * k / np.log(3)}
    for name, m in expected.items():
        assert rows.filter(estimator=name).sort("year")["m"].to_numpy() == pytest.approx(m)
    assert "amat_jensen_years is not ln(3) / K in 1973-2011" in notes(project)
    cell = dict(rows.filter(year=1973, age=2).select("estimator", "m").rows())
    weight_kg = at_age(EXAMPLE / "weight_at_age.csv").filter(year=1973, age=2)["expected"].item()
    assert cell["lorenzen_1996"] == pytest.approx(3 * (1000 * weight_kg) ** -0.288)
    assert cell["charnov"] == pytest.approx(0.276 * (1 - np.exp(-0.276 * 4.125)) ** -1.5)


@pytest.fixture(scope="module")
def mackerel(reference, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mackerel")
    shutil.copyfile(reference / "mackerel-2003-2010/bio.csv", folder / "bio.csv")
    shutil.copyfile(reference / "mackerel-eggs/data/pelletier.csv", folder / "pelletier.csv")
    return run(folder, MACKEREL, (2003, 2010))


@pytest.fixture(scope="module")
def r_fits(reference):
    return json.loads((reference / "mackerel-2003-2010/expected.json").read_text())


def test_mackerel_growth_equals_rs(mackerel, r_fits):
    fit = r_fits["von_bertalanffy_2006"]
    names = (
        "n_fish, linf_mm, k_per_year, t0_years, linf_se_mm, k_se_per_year, t0_se_years, sigma_mm"
    )
    found = mackerel.sql(f"SELECT {names} FROM derived.growth WHERE year = 2006").row(0)
    expected = [fit["n"], *fit["coef"].values(), *fit["se"].values(), fit["sigma"]]
    assert found == pytest.approx(expected, rel=1e-5)


def test_mackerel_length_weight_equals_rs(mackerel, r_fits):
    found = mackerel.sql(
        "SELECT n_fish, log_a, b, sigma FROM derived.length_weight WHERE year = 2006"
    )
    expected = [r_fits["length_weight_2006"][name] for name in ("n", "log_a", "b", "sigma")]
    assert found.row(0) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("predictor", ["age", "length_mm"])
def test_mackerel_ogives_equal_rs(mackerel, r_fits, predictor):
    fit = r_fits["maturity_2006"][predictor]
    found = mackerel.sql(
        "SELECT n_fish, intercept, slope, coalesce(a50_years, l50_mm) AS x50, intercept_se, "
        "slope_se, coalesce(a50_se_years, l50_se_mm) AS x50_se FROM derived.maturity_ogives "
        f"WHERE year = 2006 AND predictor = '{predictor}'"
    ).row(0)
    assert found[:4] == pytest.approx([fit["n"], *fit["coef"], fit["x50"]], rel=1e-6)
    assert found[4:] == pytest.approx([*fit["se"], fit["x50_se"]], rel=1e-4)


def test_mackerel_fecundity_equals_table_s9_where_females_were_sampled(mackerel):
    rows = mackerel.sql("FROM derived.fecundity WHERE NOT filled AND year >= 2003 AND age < 10")
    rows = rows.join(at_age(EXAMPLE / "fecundity_at_age.csv"), on=["year", "age"])
    assert rows.height > 50
    assert rows["fecundity"].to_numpy() == pytest.approx(rows["expected"].to_numpy(), rel=1e-6)


def test_mackerel_fish_give_table_2(mackerel):
    rows = mackerel.sql("FROM derived.life_history WHERE year >= 2003 AND year != 2005")
    rows = rows.join(pl.read_csv(EXAMPLE / "life_history.csv"), on="year", suffix="_table")
    assert rows.height == 7
    for name, tolerance in [("gsi_pct", 0.1), ("tmax_observed_years", 0), ("k_per_year", 0.02)]:
        assert rows[name].to_list() == pytest.approx(rows[f"{name}_table"].to_list(), abs=tolerance)


def beside_the_study(project, estimator, table):
    rows = project.sql(
        f"FROM derived.natural_mortality WHERE estimator = '{estimator}' AND age <= 7 "
        "AND year BETWEEN 2003 AND 2010 AND year != 2005"
    ).join(at_age(TABLES / table), on=["year", "age"])
    assert rows.height == 49
    return rows["m"].to_numpy(), rows["expected"].to_numpy()


def test_mackerel_fish_give_table_4_with_their_own_growth(mackerel):
    found, expected = beside_the_study(mackerel, "gislason", "table_4.csv")
    assert found == pytest.approx(expected, rel=0.06)


def test_mackerel_fish_give_tables_4_and_5_with_table_2s_growth(mackerel, tmp_path):
    shutil.copytree(mackerel.directory, tmp_path, dirs_exist_ok=True)
    shutil.copyfile(EXAMPLE / "life_history.csv", tmp_path / "life_history.csv")
    project = run(tmp_path, MACKEREL + TRAITS, (2003, 2010))
    for estimator, table in [("gislason", "table_4.csv"), ("charnov", "table_5.csv")]:
        found, expected = beside_the_study(project, estimator, table)
        assert found == pytest.approx(expected, abs=0.01)


def test_the_models_origins_mark_the_year_without_fish(simulated):
    query = "FROM model.origins WHERE quantity = 'maturity' AND origin = 'derived, filled'"
    assert set(simulated.sql(query)["year"]) == {2002}
