"""Files as people save them give the clean file's rows, or a message that names the doubt."""

import codecs
from datetime import date

import polars as pl
import pytest

from tests.ingest.samples import read, values, workbook
from yearclass import DataError

CLEAN = "year,month,area,weight_t,port\n2020,3,4T,1231.5,Gaspé\n2021,8,3K,0,Île\n2021,9,3K,,\n"
FRENCH = "Année;Mois;Division;Poids (t);Port\n2020;mars;4t ;1 231,5;Gaspé\n2021;août;3K;0;Île\n"
FRENCH += "2021;9;3K;n.d.;\n"
HEADER, FIRST, *REST = CLEAN.splitlines(keepends=True)
TAIL = "".join(REST)


def rows(content):
    return read(content).frame.drop("line")


def test_the_clean_file():
    assert values(CLEAN, "year", "quarter", "area", "weight_t", "port", "line") == [
        (2020, 1, "4T", 1231.5, "Gaspé", 2),
        (2021, 3, "3K", 0, "Île", 3),
        (2021, 3, "3K", None, None, 4),
    ]


SAVED = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": FRENCH.replace("\n", "\r\n").encode("cp1252"),
    "two encodings": (HEADER + FIRST).encode("cp1252") + TAIL.encode(),
    "separate accents": CLEAN.replace("é", "e\u0301"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no-break space": FRENCH.replace("1 231", "1\xa0231"),
    "narrow space": CLEAN.replace("1231", "1\u202f231"),
    "thousands points": FRENCH.replace("1 231", "1.231"),
    "thousands commas": CLEAN.replace("1231.5", '"1,231.5"'),
    "title": "Landings by year, in tonnes\nYear,2021\n\n" + CLEAN,
    "separator line": "sep=;\n" + FRENCH,
    "empty rows": HEADER + "\n,,,,\n" + FIRST + "  \n" + TAIL + ",,\n\n",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "spaces and quotes": HEADER + '2020, 3, "4T" , 1231.5 , "Gaspé"\n' + TAIL,
    "aligned with spaces": "year month area weight_t port\n 2020  3 4T 1231.5 Gaspé\n"
    " 2021  8 3K      0 Île\n 2021  9 3K     NA NA\n",
    "units below the header": CLEAN.replace("weight_t,port\n", "Weight,port\n,,,(t),\n"),
    "kilograms in the header": CLEAN.replace("weight_t", "Catch (kg)").replace("1231.5", "1231500"),
    "total": CLEAN + "Total,,,1231.5,\n",
    "comment": HEADER + "# revised in May\n" + FIRST + TAIL,
    "workbook": workbook(
        Notes=[["Ask before use"]],
        Data=[["Title"], [], *(["", *line.split(";")] for line in FRENCH.splitlines())],
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_saved_file_equals_the_clean_one(way):
    assert rows(SAVED[way]).equals(rows(CLEAN))


def test_the_header_again_is_skipped_and_counted():
    found = read(HEADER + FIRST + "\ufeff" + HEADER + TAIL)
    assert found.frame["line"].to_list() == [2, 4, 5]
    assert (found.n_read, found.n_skipped) == (3, 1)
    assert "header again (line 3)" in found.notes[0]


def test_lines_are_counted_past_a_cell_with_line_breaks():
    text = HEADER + '2020,3,4T,1,"a\n2020,3,4T,9,b\n\nc"\n2020,3,4T,2,5" mesh\n' + FIRST
    assert values(text, "line", "weight_t", "port") == [
        (2, 1, "a\n2020,3,4T,9,b\n\nc"),
        (6, 2, '5" mesh'),
        (7, 1231.5, "Gaspé"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "2020,3,4T,12#late,\n", "line 2, column 'weight_t': '12#late' is not a number"),
        (HEADER + "-999,3,4T,12,\n", "line 2, column 'year': '-999'"),
        (HEADER + ",3,4T,12,\n", "line 2, column 'year': it is empty"),
        (HEADER + "2020,3.5,4T,12,\n", "'3.5' is not a whole number"),
        (HEADER + "2020,3,4T,inf,\n", "'inf' is not a number"),
        (HEADER + "2020,3,4T,-,\n", "'-' is not a number"),
        (HEADER + "2020,3,4T,12 5,\n", "'12 5' is not a number"),
        (HEADER + "2020,3,4T,12,5,Gaspé\n", "line 2: .* has 6 cells, but the header has 5"),
        (CLEAN + "2021,9,3K,12", "line 5: .* has 4 cells"),
        (HEADER + '2020,3,4T,1,"open\n' + TAIL, "line 2: a quotation mark is not closed"),
        (FIRST + CLEAN, "line 1: this row lies above the header"),
        ("year,weight_t,weight_t\n2020,1,2\n", "both 'weight_t' and 'weight_t .2.'"),
        ("year,catch,landings\n2020,1,2\n", "both 'catch' and 'landings' could be weight_t"),
        ("year,amount\n2020,1\n", "no column for weight_t.* year, amount"),
        (CLEAN.encode("cp850"), "line 2: its encoding"),
        (CLEAN.replace("Gaspé", "심룬닥").replace("Î", "I").encode("cp949"), "its encoding"),
        (CLEAN.encode() + bytes(512), "is damaged"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as plain .xlsx"),
        ("", "is empty"),
    ],
)
def test_a_fault_is_named_where_it_is(text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def test_a_stated_code_page():
    assert values(CLEAN.encode("cp850"), "port", encoding="cp850")[0] == "Gaspé"


def column(cells, separator="\t"):
    return f"year{separator}weight_t\n" + "".join(f"2020{separator}{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        (column(["1,234", "2,5"]), {}, [1.234, 2.5]),
        (column(["1,234", "2.5"]), {}, [1234, 2.5]),
        (column(["1,234"], ";"), {}, [1.234]),
        (column(["1.234", "0.125"], ";"), {}, [1.234, 0.125]),
        (column(["1.234", "2.500,5"], ";"), {}, [1234, 2500.5]),
        (column(["1,234"]), {"decimal": "."}, [1234]),
        (column(["1,234"]), {"decimal": ","}, [1.234]),
        (column(["1.234"]), {"decimal": ","}, [1234]),
        (column(["1.234", "2,5"]), {"decimal": "."}, [1.234, 2.5]),
    ],
)
def test_a_mark_before_three_digits_is_settled(text, settings, expected):
    assert values(text, "weight_t", **settings) == expected


@pytest.mark.parametrize("cells", [["1,234"], ["1.234", "2,5"], ["1,234", "2,5", "3.5"]])
def test_a_mark_that_nothing_settles_is_refused_even_when_faults_are_set_aside(cells):
    with pytest.raises(DataError, match=r"line 2.*decimal or thousands.*decimal = "):
        read(column(cells), on_error="set_aside")


@pytest.mark.parametrize(
    "content",
    [
        column(["25.000"], ";"),
        column(["1,234", "2.5"], ";"),
        workbook(Data=[["year", "weight_t"], [2020, "25.000"]]),
    ],
    ids=["semicolons", "both marks", "workbook"],
)
def test_a_mark_is_not_guessed_where_the_file_hints_at_both(content):
    with pytest.raises(DataError, match="decimal or thousands"):
        read(content)


def dated(*dates):
    return "date;weight_t\n" + "".join(f"{each};1\n" for each in dates)


@pytest.mark.parametrize(
    "spelling",
    [
        *("2020-04-23", "2020/4/23", "20200423", "23/04/2020", "4/23/2020", "23.04.2020", "43944"),
        *("23 Apr 2020", "23-avr.-20", "April 23rd, 2020", "2020-04-23T23:30:00Z"),
        "23/4/2020 0:00:00",
    ],
)
def test_a_date_stands_for_year_month_and_day(spelling):
    assert values(dated(spelling), "year", "month", "day") == [(2020, 4, 23)]


def test_another_date_or_the_setting_settles_the_order():
    assert values(dated("03/04/2020", "25/04/2020"), "month") == [4, 4]
    assert values(dated("03/04/2020", "04/25/2020"), "month") == [3, 4]
    assert values(dated("03/04/2020"), "month", date_order="mdy") == [3]


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (
            ["2020-01-05", "03/04/2020"],
            "line 3, column 'date': '03/04/2020' is ambiguous.*date_order",
        ),
        (["25/04/2020", "04/25/2020"], "is ambiguous"),
        (["2021-02-29"], "'2021-02-29' is not a date"),
    ],
)
def test_a_date_that_nothing_settles_is_refused(dates, message):
    with pytest.raises(DataError, match=message):
        read(dated(*dates))


def test_a_day_of_the_year_knows_leap_years():
    text = "year,doy,length_mm\n2019,60,300\n2020,60,300\n"
    assert values(text, "month", "day", kind="fish") == [(3, 1), (2, 29)]


def test_identifiers_stay_text_and_codes_match_whatever_their_case():
    text = "sample,year,division,gear,sex,length_mm\n007,2020,4t,gns,Femelle,300\n"
    text += "3.20,2020,4T ,GNS.,mâle,300\n"
    assert values(text, "sample_id", "area", "gear", "sex", kind="fish") == [
        ("007", "4T", "GNS", "F"),
        ("3.20", "4T", "GNS", "M"),
    ]


def test_identifiers_that_were_saved_as_numbers():
    text = "sample;fish;year;length_mm\n17.0;3,2;2020;300\n18.0;4;2020;300\n"
    assert values(text, "sample_id", "fish_id", kind="fish") == [("17", "3.2"), ("18", "4")]


def test_a_late_decimal_comma_in_a_numeric_column_is_read():
    table = [["year", "weight_t"], *[[2020, 1.234]] * 1500, [2020, "12,5"]]
    assert values(workbook(Data=table), "weight_t") == [1.234] * 1500 + [12.5]


def test_a_workbook_keeps_its_dates_digits_and_text():
    table = [["date", "area", "weight_t"], [date(2020, 3, 4), "007", 1.23456789012e-7]]
    found = values(workbook(Data=table), "month", "day", "area", "weight_t", "line")
    assert found == [(3, 4, "007", 1.23456789012e-7, 2)]


def test_a_spreadsheet_error_is_not_taken_for_an_empty_cell():
    content = workbook(
        lambda sheet: sheet.write_formula("C4", "=1/0", None, "#DIV/0!"),
        Data=[[], ["", "year", "weight_t"], ["", 2020, 1], ["", 2021]],
    )
    with pytest.raises(DataError, match="line 4, column 'weight_t': '#DIV/0!'"):
        read(content)


def test_two_sheets_of_data_need_a_choice():
    content = workbook(Old=[["year", "weight_t"], [2020, 1]], New=[["year", "weight_t"], [2020, 2]])
    assert [values(content, "weight_t", sheet=sheet) for sheet in ("old", 2)] == [[1], [2]]
    with pytest.raises(DataError, match=r"Old, New.*sheet = "):
        read(content)
    with pytest.raises(DataError, match="no sheet 'Newer'"):
        read(content, sheet="Newer")
    with pytest.raises(DataError, match="damaged workbook"):
        read(content[:-200])


def test_parquet_keeps_its_types(tmp_path):
    frame = pl.DataFrame(
        {"date": [date(2020, 3, 4)] * 2, "area": [12.0, None], "weight_t": [1.234, float("nan")]}
    )
    frame.write_parquet(tmp_path / "file")
    content = (tmp_path / "file").read_bytes()
    assert values(content, "day", "area", "weight_t") == [(4, "12", 1.234), (4, None, None)]
    with pytest.raises(DataError, match="damaged Parquet"):
        read(content[:-20])
