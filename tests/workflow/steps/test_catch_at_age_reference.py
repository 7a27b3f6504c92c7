"""Real records, through ingest and derive, against peers and published tables."""

import json
import shutil
from importlib.resources import files
from pathlib import Path

import polars as pl
import pytest

from yearclass import Project

NUMBERS = pl.col("numbers_thousands")
STRATUM = ["year", "period", "area", "gear"]


def stock(years, ages):
    return f'[stock]\nname = "Reference"\nyears = {list(years)}\nages = {list(ages)}\n'


def copied(folder, *paths):
    for path in paths:
        shutil.copyfile(path, folder / path.name)
    return folder


def derived(folder, settings):
    (folder / "yearclass.toml").write_text(settings, "utf-8")
    project = Project(folder, workers=1)
    project.ingest()
    project.derive()
    return project


def dfo_groups(folder):
    """DFO's two tables of codes, as settings."""
    text = ""
    for key, name in (("area", "region"), ("gear", "gear")):
        words, groups = (folder / f"caa_group_{name}.txt").read_text().split()[2:], {}
        for code, group in zip(words[::2], words[1::2], strict=True):
            groups.setdefault(group, []).append(code)
        text += f"[derive.catch_at_age.{key}_groups]\n"
        text += "".join(f"{group} = {json.dumps(codes)}\n" for group, codes in groups.items())
    return text


def compared(project, expected, column):
    """Each age's ratio to the expected numbers, and both its shares of the year."""
    ours = project.sql("FROM derived.catch_at_age WHERE age > 0")
    rows = expected.select("year", "age", expected=column).join(ours, ["year", "age"])
    assert rows.height == expected.height
    theirs = pl.col("expected")
    return rows.with_columns(
        ratio=NUMBERS / theirs,
        total_ratio=(NUMBERS.sum() / theirs.sum()).over("year"),
        share=theirs / theirs.sum().over("year"),
    ).with_columns(share_gap=(NUMBERS / NUMBERS.sum().over("year") - pl.col("share")).abs())


MACKEREL = """
[[source]]
kind = "landings"
path = "landings_21B_*.txt"
where = { country_code = [2, 3, 27, 28, 39, 40] }

[[source]]
kind = "length_frequencies"
path = "lf.csv"
units = { length_mm = "m" }

[[source]]
kind = "fish"
path = "bio.csv"

[derive.catch_at_age]
borrowing = "catchr"
min_age_samples = 3
min_aged_fish = 13
max_missing_ages = 0.75
min_sample_fish = 70
max_age = 17
length_outlier_iqr = 3
weight_outlier_factor = 0
bootstrap = 0
"""


@pytest.fixture(scope="module")
def mackerel(reference, tmp_path_factory):
    source = reference / "mackerel-2003-2010"
    folder = copied(tmp_path_factory.mktemp("mackerel"), *source.glob("*.[ct][sx][vt]"))
    head = stock((2003, 2010), (1, 10)) + MACKEREL
    return source, lambda settings: derived(folder, head + settings + dfo_groups(source))


@pytest.mark.parametrize(
    ("raising", "column"), [("mass", "caan"), ("numbers", "caan_number_raised")]
)
def test_mackerel_equals_catchr(mackerel, raising, column):
    source, derive = mackerel
    project = derive(f'key = "catchr"\nraising = "{raising}"\n')
    rows = compared(project, pl.read_csv(source / "reference/catchR_caa.csv"), column)
    assert (rows.filter(pl.col("share") > 0.01)["ratio"] - 1).abs().max() < 0.01

    theirs = pl.read_csv(source / "reference/catchR_attribution.csv").rename({"region": "area"})
    strata = project.sql("FROM derived.catch_strata").join(theirs, STRATUM, nulls_equal=True)
    assert strata.height == theirs.height == 243
    for ours, name in (
        ("landings_t", "catch"),
        ("length_level", "option.lengthfreq"),
        ("length_samples", "nsample.lengthfreq"),
        ("length_fish", "n.lftot"),
        ("age_level", "option.agelength"),
        ("age_samples", "nsample.agelength"),
    ):
        assert strata[ours].to_list() == strata[name].to_list()

    if raising == "mass":
        published = pl.read_csv(source / "published/caa.csv")
        rows = compared(project, published.filter(pl.col("year").is_between(2004, 2007)), "caan")
        assert (rows["total_ratio"] - 1).abs().max() < 0.025
        assert rows["share_gap"].max() < 0.009


TABLE_S4 = """
[[source]]
kind = "landings"
path = "sampling_strata.csv"
columns = { area = "divisions", weight_t = "landings_t" }

[[source]]
kind = "length_frequencies"
path = "length_frequencies_2014_2019.csv"

[[source]]
kind = "fish"
path = "bio_samples_2014_2019.csv"

[derive.catch_at_age]
pool_column = "stratum_group"
sample_weighting = "fish"
bootstrap = 0

[derive.catch_at_age.area_groups]
2J3KL = ["2J", "3K", "3L"]
4RST = ["4R", "4S", "4T"]
4V3P = ["4V", "3P"]
4WX5YZ = ["4W", "4X", "5Y", "5Z"]

[derive.catch_at_age.gear_groups]
gillnet = ["GN*"]
line = ["LH*", "LLS", "LX"]
seine_trap_weir_other = ["*"]
"""


def test_mackerel_pooled_as_in_table_s4_gives_table_s5(reference, tmp_path):
    samples = (reference / "mackerel-eggs/data").glob("*_2014_2019.csv")
    strata = Path(__file__).parents[2] / "data/mackerel_table_s4.csv"
    shutil.copyfile(strata, copied(tmp_path, *samples) / "sampling_strata.csv")
    project = derived(tmp_path, stock((2015, 2019), (1, 10)) + TABLE_S4)
    table = pl.read_csv(files("yearclass") / "data/mackerel/data/catch_at_age.csv")
    table = table.filter(pl.col("year").is_between(2015, 2019)).unpivot(index="year")
    table = table.with_columns(age=pl.col("variable").str.extract(r"(\d+)").cast(int))
    rows = compared(project, table, "value")
    assert (rows["total_ratio"] - 1).abs().max() < 0.08
    assert rows["share_gap"].max() < 0.08


SOLE = """
[[source]]
kind = "landings"
path = "cl.csv"
columns = { weight_t = "landWt", gear = "commCat" }
unit = "kg"

[[source]]
kind = "length_frequencies"
path = "lengths.csv"
columns = { sample_id = "trpCode", gear = "commCat", length_mm = "lenCls", count = "lenNum", \
landed_kg = "wt", sample_kg = "subSampWt" }
units = { landed_kg = "g", sample_kg = "g" }

[[source]]
kind = "fish"
path = "ca.csv"
columns = { sample_id = "trpCode", length_mm = "lenCls", weight_g = "indWt" }

[derive.catch_at_age]
length_bin_mm = 10
length_rounding = "down"
sample_weighting = "landed_weight"
scale_to_sample_weights = true
area_groups = { channel = ["27.7.*"] }
"""


@pytest.fixture(scope="module")
def sole(reference, tmp_path_factory):
    source = reference / "sole-channel-2006"
    folder = copied(tmp_path_factory.mktemp("sole"), source / "cl.csv", source / "ca.csv")
    hh, sl, hl = (pl.read_csv(source / f"{x}.csv", infer_schema=False) for x in ("hh", "sl", "hl"))
    lengths = hl.join(sl, ["trpCode", "commCat", "subSampCat"], nulls_equal=True).join(
        hh.select("trpCode", "date", "area"), "trpCode"
    )
    columns = ["trpCode", "date", "area", "commCat", "wt", "subSampWt", "lenCls", "lenNum"]
    lengths.select(columns).write_csv(folder / "lengths.csv")

    def cost(name):
        rows = pl.read_csv(source / f"reference/{name}.csv")
        return rows.with_columns(period=pl.col("time").str.tail(1).cast(int))

    return cost, lambda settings: derived(folder, stock((2006, 2006), (1, 19)) + SOLE + settings)


def against_cost(project, cost, name, column):
    theirs = cost(f"quarter_numbers_at_{name}").group_by(name).agg(pl.sum("value", "variance"))
    ours = project.sql(f"SELECT *, {column}::BIGINT AS class FROM derived.catch_at_{name}")
    return ours.join(theirs, left_on="class", right_on=name).with_columns(
        ratio=NUMBERS * 1000 / pl.col("value"),
        cv_ratio=pl.col("cv") * pl.col("value") / pl.col("variance").sqrt(),
        share=pl.col("value") / pl.sum("value"),
    )


def test_sole_by_quarter_equals_cost(sole):
    cost, derive = sole
    project = derive('gear_groups = { all = ["*"] }\nbootstrap = 1000\n')
    lengths = against_cost(project, cost, "length", "length_mm")
    assert lengths["ratio"].to_list() == pytest.approx([1] * 32, rel=1e-3)
    main = lengths.filter(pl.col("share") > 0.01)
    assert main["cv_ratio"].to_list() == pytest.approx([1] * main.height, rel=0.15)

    # COST drops the lengths that have no aged fish.
    ages = against_cost(project, cost, "age", "age")
    assert (ages["ratio"] * (1 - ages["filled_share"])).to_list() == pytest.approx(
        [1] * 19, rel=1e-4
    )
    # Resampling whole trips for the keys adds the variation between trips to its CVs at age.
    assert ages.filter(pl.col("share") > 0.01)["cv_ratio"].is_between(1, 2.5).all()


def test_sole_by_size_category_equals_cost(sole):
    cost, derive = sole
    project = derive("bootstrap = 0\n")
    strata = project.sql("FROM derived.catch_strata")
    stratum = [pl.col("period"), pl.col("technical").cast(str).alias("gear")]
    theirs = cost("quarter_category_numbers_at_length").group_by(stratum).agg(pl.sum("value"))
    rows = strata.join(theirs, ["period", "gear"])
    assert (rows["numbers_thousands"] * 1000 / rows["value"]).to_list() == pytest.approx([1] * 20)
    # COST drops the landings that have no category.
    assert strata.filter(pl.col("gear").is_null())["landings_t"].sum() == pytest.approx(16.343)

    theirs = cost("quarter_category_numbers_at_age").group_by("age").agg(pl.sum("value"))
    ours = "SELECT age, 1000 * sum(numbers_thousands) AS fish FROM derived.catch_stratum_ages "
    rows = project.sql(ours + "WHERE gear IS NOT NULL GROUP BY age").join(theirs, "age")
    main = rows.filter(pl.col("age") <= 6)
    assert (main["fish"] / main["value"]).to_list() == pytest.approx([1] * 6, rel=0.01)


SNAPPER = """
[[source]]
kind = "landings"
path = "landings.csv"

[[source]]
kind = "length_frequencies"
path = "SnapperHG2.csv"
columns = { length_mm = "len" }
units = { length_mm = "cm" }
set = { sample_id = "all", year = 1992, month = 1, area = "HG", gear = "any", count = 1 }

[[source]]
kind = "fish"
path = "SnapperHG2.csv"
columns = { length_mm = "len" }
units = { length_mm = "cm" }
set = { sample_id = "all", year = 1992 }

[derive.catch_at_age]
length_bin_mm = 10
length_weight = { a = 0.02, b = 3 }
bootstrap = 2000
"""


def test_snapper_equals_quinn_and_deriso(reference, tmp_path):
    source = reference / "aged-fish-textbook"
    # The book has no landings or weights, and neither changes a proportion.
    (copied(tmp_path, source / "SnapperHG2.csv") / "landings.csv").write_text(
        "year,weight_t\n1992,1\n"
    )
    rows = derived(tmp_path, stock((1992, 1992), (3, 16)) + SNAPPER).sql(
        "FROM derived.catch_at_age"
    )
    book = json.loads((source / "expected.json").read_text())["snapper_observed_key"]["published"]
    shares = rows["numbers_thousands"] / rows["numbers_thousands"].sum()
    assert shares.round(4).to_list() == book["prop"]
    assert (shares * rows["cv"]).to_list() == pytest.approx(book["se"], rel=0.1)
