"""Units in cells and headers, and scales that suit other stocks than mackerel."""

import pytest

from tests.ingest.samples import read, values
from yearclass import DataError


@pytest.mark.parametrize(
    ("header", "cells", "settings"),
    [
        ("length_mm", ("330 mm", "305"), {}),
        ("length", ("33 cm", "30.5cm"), {}),
        ("length", ("33 CM", "30.5"), {"unit": "cm"}),
        ("Longueur (m)", ("0,33 m", "0,305"), {}),
    ],
)
def test_a_cell_may_repeat_its_columns_unit(header, cells, settings):
    text = f"year;{header}\n" + "".join(f"2000;{cell}\n" for cell in (*cells, "NA"))
    assert values(text, "length_mm", kind="fish", **settings) == [330, 305, None]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("length_mm", ("33 cm", "30 cm")),
        ("length", ("33 cm", "305")),
        ("length", ("33 cm", "305 mm")),
        ("length", ("33 kg", "30 kg")),
    ],
)
def test_a_cell_in_another_unit_is_a_located_fault(header, cells):
    text = f"year,{header}\n" + "".join(f"2000,{cell}\n" for cell in cells)
    with pytest.raises(DataError, match=f"line 2, column '{header}': '{cells[0]}'"):
        read(text, "fish")


def test_percent_signs_in_a_wide_table():
    assert values("year,1,2\n2000,25%,100 %\n", "value", kind="maturity") == [0.25, 1]


def test_a_cv_in_percent_is_converted_or_refused():
    text = "series,year,value,{}\na,2000,5,25\n"
    assert values(text.format("CV (%)"), "cv", kind="index") == [0.25]
    with pytest.raises(DataError, match="percent"):
        read(text.format("cv"), "index")


@pytest.mark.parametrize(
    ("kind", "others", "header", "name"),
    [
        ("survey_strata", "Strate", "Superficie (km²)", "area"),
        ("index", "series;year", "Indice (kg/trait)", "value"),
        ("fish", "year;length_mm", "Fécondité (œufs)", "fecundity"),
        ("natural_mortality", "age", "M (per year)", "value"),
        (
            "egg_tows",
            "year;month;day;station;lat;lon;temp",
            "Densité (oeufs/m²)",
            "density_per_m2",
        ),
    ],
)
def test_a_header_may_spell_out_the_canonical_unit(kind, others, header, name):
    text = f"{others};{header}\n" + "200;" * len(others.split(";")) + "7\n"
    assert values(text, name, kind=kind) == [7]


def test_a_header_in_an_unknown_unit_is_not_taken_for_the_canonical_one():
    with pytest.raises(DataError, match="no column for value"):
        read("age,M (per month)\n1,0.1\n", "natural_mortality")


def test_only_a_long_lived_fish_may_weigh_a_hundred_kilograms_unasked():
    assert values("age,value\n10,60\n20,140\n", "value", kind="stock_weight") == [60, 140]
    with pytest.raises(DataError, match="implausible"):
        read("age,value\n2,60\n6,140\n", "stock_weight")


def test_a_length_without_a_unit_is_said_to_be_taken_as_mm():
    assert "read as mm" in read("year,length\n2000,150\n", "fish").notes[0]


def test_a_unit_for_the_wrong_column_names_the_right_one():
    with pytest.raises(ValueError, match='weight_g = "lb"'):
        read("year,length_mm\n2000,300\n", "fish", unit="lb")


@pytest.mark.parametrize(
    ("kind", "name", "unit", "expected"),
    [
        ("landings", "weight_t", "1000 t", 50_000),
        ("landings", "weight_t", "Kilogram", 0.05),
        ("fish", "length_mm", "centimetres", 500),
        ("catch_at_age", "value", "million", 50_000),
        ("maturity", "value", "%", 0.5),
    ],
)
def test_a_source_may_spell_its_unit_out(kind, name, unit, expected):
    assert values(f"year,{name}\n2000,50\n", name, kind=kind, unit=unit, format="csv") == [expected]


@pytest.mark.parametrize("unit", ["short tons", "100 kg"])
def test_a_unit_is_not_taken_for_its_last_word(unit):
    with pytest.raises(ValueError, match="is not a unit"):
        read("year,weight_t\n2000,50\n", unit=unit)
