"""The settings of a source, wide tables, units and flags."""

from importlib.resources import files

import pytest
from pydantic import ValidationError

from tests.ingest.samples import read, values
from yearclass import DataError
from yearclass.ingest.source import Source
from yearclass.schema.kinds import KINDS

LANDINGS = "year,area,weight_t,Trip\n2000,4T,1,007\n2001,4r,2,8\n2002,,4,9\n"


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_template_that_reads_cleanly(kind):
    found = read((files("yearclass") / "data" / "templates" / f"{kind}.csv").read_bytes(), kind)
    assert found.frame.height >= 2
    assert (found.extra_columns, found.notes, found.frame["flag"].count()) == ([], [], 0)


def test_several_columns_are_joined_or_summed_and_a_missing_part_is_not_zero():
    text = "year,zone,sub,a,b\n2000,4T,f,1,2\n2000,4T,,1,\n"
    columns = {"area": ["zone", "sub"], "weight_t": ["a", "b"]}
    assert values(text, "area", "weight_t", columns=columns) == [("4T-F", 3), ("4T-", None)]


def test_a_constant_overrides_the_files_column_which_is_kept():
    assert values(LANDINGS, "area", "file_area", set={"area": "3k"})[0] == ("3K", "4T")
    with pytest.raises(DataError, match="sets month to 'x'"):
        read(LANDINGS, set={"month": "x"})


def test_codes_and_missing_values():
    text = "year,length_mm,sex,age,stage\n2000,300,1,-9.0,Ripe\n2000,-9,2,99,4\n"
    settings = {"codes": {"sex": {"1": "M", "2": "F"}, "maturity_stage": {"ripe": 5}}}
    names = "length_mm", "sex", "age", "maturity_stage"
    assert values(text, *names, kind="fish", missing=[-9], **settings) == [
        (300, "M", None, 5),
        (None, "F", 99, 4),
    ]
    assert values(text, "age", kind="fish", missing={"age": [99]}, **settings) == [-9, None]


def test_an_unknown_code_is_named_and_kept():
    found = read("year,length_mm,sex\n2000,300,Z\n", "fish")
    assert found.frame["sex"].to_list() == ["Z"]
    assert "not M, F, I or U: Z" in found.notes[0]


@pytest.mark.parametrize(
    ("where", "weights"),
    [
        ({"area": "4R"}, [2]),
        ({"area": ["4t", "4R"], "year": 2000}, [1]),
        ({"area": {"not": ["4T"]}}, [2, 4]),
        ({"area": ""}, [4]),
        ({"year": {"min": 2001, "max": 2001}}, [2]),
        ({"trip": 7}, [1]),
        ({"trip": "7"}, []),
        ({"Trip": {"min": 8}}, [2, 4]),
    ],
)
def test_where(where, weights):
    found = read(LANDINGS, where=where)
    assert found.frame["weight_t"].to_list() == weights
    assert (found.n_read, found.n_filtered) == (3, 3 - len(weights))


def test_where_hides_the_faults_of_other_rows_but_not_those_of_its_own_column():
    assert values(LANDINGS + "1999,4T,x,1\n", "weight_t", where={"year": 2000}) == [1]
    with pytest.raises(DataError, match="'2OOO'"):
        read(LANDINGS + "2OOO,4T,1,1\n", where={"year": 2000})
    with pytest.raises(DataError, match="no column 'trap'"):
        read(LANDINGS, where={"trap": 1})


def test_each_row_is_kept_set_aside_or_filtered():
    text = LANDINGS + "x,4T,y,1\n2003,4T\n2004,4T,z,1\n"
    found = read(text, on_error="set_aside", where={"year": {"not": 2001}})
    assert (found.n_read, found.frame.height, found.n_filtered) == (6, 2, 1)
    assert found.rejected.select("line", "column_name", "value").rows() == [
        (5, "year", "x"),
        (6, None, "2003,4T"),
        (7, "weight_t", "z"),
    ]


@pytest.mark.parametrize(
    ("header", "cell", "settings", "tonnes"),
    [
        ("catch", "1000", {"unit": "lb"}, 0.45359237),
        ("weight_t", "1000", {"unit": "kg"}, 1),
        ("Landings (kg)", "1000", {"unit": "KG"}, 1),
        ("Landings ('000 t)", "2", {}, 2000),
        ("Poids en livres", "1000", {}, 0.45359237),
        ("cod_kg", "1000", {"columns": {"weight_t": "cod_kg"}}, 1),
        ("catch", "1000", {"unit": "kg", "scale": 1.2}, 1.2),
    ],
)
def test_units(header, cell, settings, tonnes):
    assert values(f"year,{header}\n2000,{cell}\n", "weight_t", **settings) == [tonnes]


def test_a_converted_length_lands_exactly_on_its_class():
    assert values("year,length\n2000,0.275\n", "length_mm", kind="fish", unit="m") == [275]


def test_an_assumed_unit_is_told():
    assert read("year,catch\n2000,5\n").notes == ["'catch' names no unit, and was read as t."]


@pytest.mark.parametrize(
    ("kind", "text", "settings", "message"),
    [
        ("fish", "year,length\n2000,0.33\n", {}, "'length'.*median is 0.33.*length_mm = "),
        ("fish", "year,length\n2000,33\n", {}, "'length'.*median is 33"),
        ("fish", "year,length\n2000,330\n", {"unit": "m"}, "implausible"),
        ("fish", "year,length,weight\n2000,300,0.6\n", {}, "'weight'.*weigh 0.6 g.*\"lb\""),
        ("maturity", "age,value\n1,20\n2,90\n", {}, "percent"),
        ("stock_weight", "year,1,2\n2000,150,300\n", {}, '"g"'),
        ("landings", "year,catch_kg\n2000,5\n", {"unit": "lb"}, "disagrees"),
        ("landings", "year,catch_kg\n2000,5\n", {"scale": 0.001}, "Remove `scale`"),
        ("fish", "year,length_mm\n2000,300\n", {"units": {"weight_g": "kg"}}, "no weight_g"),
    ],
)
def test_a_doubtful_scale_is_refused_by_name(kind, text, settings, message):
    with pytest.raises(DataError, match=message):
        read(text, kind, **settings)


@pytest.mark.parametrize(
    "text",
    [
        "year,1,2+\n2000,5,6\n2001,0,\n",
        "Année;Âge 1;2 ans et plus\n2000;5;6\n2001;0;NA\n",
        '"","X1","X2+"\n"2000",5,6\n"2001",0,NA\n',
        "age,2000,2001\n1,5,0\n2+,6,\n",
        "year,age,numbers\n2000,1,5\n2000,2+,6\n2001,1,0\n2001,2+,\n",
    ],
)
def test_tables_at_age_keep_zero_apart_from_missing(text):
    assert sorted(values(text, "year", "age", "value", "plus_group", kind="catch_at_age")) == [
        (2000, 1, 5, False),
        (2000, 2, 6, True),
        (2001, 1, 0, False),
        (2001, 2, None, True),
    ]


def test_columns_of_months_or_lengths():
    assert values("year,Jan,févr.\n2000,1,2\n", "month", "weight_t") == [(1, 1), (2, 2)]
    text = "sample,date,area,gear,30,30.5\nA,2000-06-14,4T,PS,7,9\n"
    found = values(text, "length_mm", "count", kind="length_frequencies", unit="cm")
    assert found == [(300, 7), (305, 9)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,1,2\n2000,5,x\n", "line 2, column '2': 'x'"),
        ("year,1,2-3\n2000,5,6\n", "'2-3' is not a single age"),
        ("year,1,1\n2000,5,6\n", "given twice"),
        ("year,1,2\n2000,5,6\n2000,5,7\n", "line 3: year 2000, age 1 is given twice"),
    ],
)
def test_faults_of_wide_tables(text, message):
    with pytest.raises(DataError, match=message):
        read(text, "catch_at_age")


@pytest.mark.parametrize(
    ("row", "flag"),
    [
        ("2020,2,29,300,270,0,0", None),
        ("2020,6,1,0,270,10,3", "length_mm is not positive"),
        ("2020,6,1,300,270,280,3", "the gonad is heavier than its fish"),
        ("2020,6,1,300,270,10,-1", "age is negative"),
        ("2020,13,1,300,270,10,3", "month is outside 1 to 12"),
        ("2021,2,29,300,270,10,3", "the month has no such day"),
        ("202,6,1,300,270,10,3", "year is centuries before the others"),
    ],
)
def test_what_cannot_be_true_is_kept_and_flagged(row, flag):
    text = f"year,month,day,length_mm,weight_g,gonad_weight_g,age\n2020,,,300,,,\n{row}\n"
    assert values(text, "flag", kind="fish") == [None, flag]


def test_a_total_is_flagged_only_beside_its_parts():
    text = "year,fleet,weight_t\n1999,Total,9\n2000,a,1\n2000,b,2\n2000,Total,3\n"
    assert values(text, "flag") == [None, None, None, "it is a total of other rows"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"kind": "landing"}, "Did you mean 'landings'"),
        ({"columns": {"weight": "x"}}, "Did you mean 'weight_t'"),
        ({"unit": "cm"}, "not a unit of weight_t"),
        ({"encoding": "klingon"}, "no encoding"),
        ({"where": {"year": {"min": "a"}}}, "must be a number"),
        ({"kind": "maturity", "overlap": "add"}, "one value for each cell"),
        ({"columns": {"area": "x"}, "set": {"area": "4T"}}, "both"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        Source(**{"kind": "landings", "path": "file"} | settings)


def test_maturity_stages_may_be_roman():
    text = "year,length_mm,stage\n2000,300,IV\n2000,300,ii\n2000,300,5\n"
    assert values(text, "maturity_stage", kind="fish") == [4, 2, 5]


def test_the_plus_of_a_surveys_oldest_age_is_not_dropped_in_silence():
    assert "plus_group = true" in read("series,year,1,2+\na,2000,5,6\n", "index").notes[0]
    assert read("year,1,2+\n2000,5,6\n", "catch_at_age").notes == []


def test_where_as_a_sentence_is_shown_how_to_be_a_table():
    with pytest.raises(ValidationError, match="write a table"):
        read(LANDINGS, where="year > 2000")
