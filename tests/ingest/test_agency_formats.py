"""STATLANT against real downloads; ZIFF and DFO's samples against lines built from layouts."""

import json

import polars as pl
import pytest

from tests.ingest import samples
from tests.ingest.samples import read, values
from yearclass import DataError
from yearclass.ingest.formats import code_lists


@pytest.mark.parametrize("species", ["COD", "atlantic cod"])
@pytest.mark.parametrize("text", [samples.STATLANT_21A, samples.STATLANT_21A_BARE])
def test_21a(text, species):
    found = values(text, "year", "area", "weight_t", where={"species": species})
    assert found == [(2001, "3L", 1500), (2002, "3N", 700)]


def test_an_odd_first_row_of_21a_is_not_taken_for_its_preamble():
    with pytest.raises(DataError, match=r"line 6, column 'Metric Tonnes': '\?'"):
        read(samples.STATLANT_21A_BARE.replace("COD,1500", "C0D,?"))


def test_several_species_are_warned_of():
    assert "2 species (COD, MAC)" in read(samples.STATLANT_21A).notes[-1]


def test_21b_keeps_the_unknown_month_and_leaves_out_effort():
    found = read(samples.STATLANT_21B)
    assert found.frame.select("month", "area", "gear", "fleet", "weight_t", "line").rows() == [
        (None, "3L", "OTB2", "CAN-N", 7, 3),
        (6, "3L", "OTB2", "CAN-N", 1200, 3),
        (12, "3L", "OTB2", "CAN-N", 30, 3),
        (None, "4VN", "59", "CAN-M", 0, 4),
    ]
    assert found.n_filtered == 1
    assert "gear codes are unknown, and stay as they are: 59" in found.notes[0]


@pytest.mark.parametrize("where", [{"species": 204}, {"species": "MAC"}, {"Country": 27}])
def test_21b_is_filtered_by_code_or_letters(where):
    assert values(samples.STATLANT_21B, "line", where=where) == [4]


def test_ziff_takes_round_weight_and_the_date_of_capture_or_else_of_landing():
    assert values(samples.ZIFF, "year", "month", "area", "gear", "fleet", "weight_t") == [
        (2020, 12, "4T", "GNS", "Gulf", 1.2315),
        (2021, 7, None, "PS", "Newfoundland", 25),
        (2021, 8, "4R", "LHP", "Quebec", 0.12),
    ]
    assert values(samples.ZIFF, "line", where={"cod_esp": 250}) == [2, 3]


def test_dfodata_takes_the_fresh_length_or_else_the_frozen():
    names = "sample_id", "fish_id", "area", "length_mm", "maturity_stage", "gonad_weight_g", "age"
    assert values(samples.DFODATA_FISH, *names, kind="fish", unit="m") == [
        ("17", "1", "4T", 335, 5, 48.5, 4),
        ("17", "2", "4T", 275, 2, 1.5, 2),
    ]


def test_fixed_width_lengths_belong_to_the_sample_above():
    names = "sample_id", "month", "area", "gear", "length_mm", "count", "landed_kg", "line"
    assert values(samples.DFO_LENGTHS, *names, kind="length_frequencies") == [
        ("000017", 6, "4T", "GNS", 330, 12, 2600, 2),
        ("000017", 6, "4T", "GNS", 335, 121, 2600, 3),
        ("000018", 6, "4VN", "GNS", 290, 4, None, 5),
    ]


def test_lengths_after_a_damaged_sample_line_do_not_join_the_one_before():
    lines = samples.DFO_LENGTHS.splitlines(keepends=True)
    lines[3] = "?" + lines[3][1:]
    found = read("".join(lines), "length_frequencies", on_error="set_aside")
    assert (found.frame["line"].to_list(), found.rejected["line"].to_list()) == ([2, 3], [4, 5])


def test_fixed_width_fish():
    names = "year", "month", "day", "area", "length_mm", "weight_g", "gonad_weight_g", "sex", "age"
    mackerel = values(samples.DFO_MACKEREL, *names, kind="fish")
    cod = values(samples.DFO_COD, *names, kind="fish", unit="cm")
    assert mackerel == [(2020, 6, 14, "4T", 335, 410.5, 48.25, "F", 4)]
    assert cod == [(2019, 11, 2, "3PS", 620, None, None, "M", 6)]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (samples.DFO_MACKEREL, {}, "holds fish"),
        (samples.STATLANT_21A, {"format": "ziff"}, "cannot be read as ziff"),
        (samples.STATLANT_21A, {"format": "xlsx"}, "is text"),
        (samples.STATLANT_21A, {"sheet": 1}, "not a workbook"),
    ],
)
def test_a_wrong_format_is_refused(text, settings, message):
    with pytest.raises(DataError, match=message):
        read(text, **settings)


@pytest.fixture(scope="module")
def statlant(reference):
    folder = reference / "nafo-statlant"
    return folder, json.loads((folder / "expected.json").read_text("utf-8"))


def tonnes(rows, *conditions, **equal):
    return rows.filter(*conditions, **equal)["weight_t"].sum()


@pytest.mark.parametrize("position", range(3))
def test_real_21b_files(statlant, position):
    folder, expected = statlant[0], statlant[1]["statlant_21B"][position]
    found = read((folder / expected["file"]).read_bytes())
    rows, area = found.frame, pl.col("area")
    assert found.n_filtered == expected["effort_rows"]
    assert rows["line"].n_unique() + found.n_filtered == expected["rows"]
    assert tonnes(rows, area.is_in(["2J", "3K", "3L"]), species="COD") == expected["cod_2J3KL_t"]
    assert tonnes(rows, area.is_in(["3L", "3N", "3O"]), species="COD") == expected["cod_3LNO_t"]
    assert tonnes(rows, species="MAC") == expected["mackerel_t"]
    assert tonnes(rows, pl.col("month").is_null()) == expected["all_species_unknown_month_t"]


@pytest.mark.parametrize(
    ("file", "key"),
    [
        ("21A_3LNO_2019_layout.csv", "layout_2019"),
        ("21A_3LNO_2021_layout.csv", "layout_2021"),
        ("21A_halibut_Export.csv", "halibut"),
    ],
)
def test_real_21a_files(statlant, file, key):
    rows, expected = read((statlant[0] / file).read_bytes()).frame, statlant[1]["statlant_21A"][key]
    assert (rows.height, rows["weight_t"].sum()) == (expected["rows"], expected["total_t"])
    for year, cod in expected.get("cod_3LNO_t", {}).items():
        assert tonnes(rows, year=int(year), species="COD") == cod


def test_the_code_lists_equal_nafos_tables(statlant):
    def table(name, code, letters, header=False):
        rows = pl.read_csv(statlant[0] / name, has_header=header).rows()
        return {row[code]: row[letters] for row in rows}

    gears = {k: v.replace("*", "").replace("-", "") for k, v in table("gear.txt", 1, 2).items()}
    divisions = table("divisions.txt", 0, 1) | {70: "OUTSIDE", 74: "NK", 75: "NK"}
    assert (gears, divisions) == (code_lists.NAFO_GEARS, code_lists.NAFO_DIVISIONS)
    assert table("country.txt", 0, 1, header=True) == code_lists.NAFO_COUNTRIES
    lines = (statlant[0] / "species.txt").read_text("utf-8").splitlines()
    species = {int(line[:3]): line.split()[-2] for line in lines if line[:3].isdigit()}
    assert code_lists.NAFO_SPECIES.items() <= species.items()
