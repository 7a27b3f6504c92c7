from string import Formatter

import pytest

from yearclass.report.language import Words, catalogue


def fields(text):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(text) if name}


def test_both_languages_have_the_same_fields():
    english, french = catalogue("en"), catalogue("fr")
    assert [key for key in english if fields(english[key]) != fields(french[key])] == []


@pytest.mark.parametrize(
    ("value", "spec", "english", "french"),
    [
        (1234567.891, ",.1f", "1,234,567.9", "1 234 567,9"),
        (47243.4, "sig", "47,200", "47 200"),
        (47243.4, "exact", "47,243", "47 243"),
        (0.09996, "sig", "0.100", "0,100"),
        (1.234e13, "sig", "1.23×10¹³", "1,23×10¹³"),
        (-0.25, ".2f", "−0.25", "−0,25"),
        (-0.001, ".2f", "0.00", "0,00"),
        (0.996, "prob", "> 99%", "> 99 %"),
        (0.004, "prob", "< 1%", "< 1 %"),
        # A stock just below its limit must not read as being at it.
        (0.9998, "ratio", "99.9%", "99,9 %"),
        (1.0003, "ratio", "100.1%", "100,1 %"),
        (2020, "", "2020", "2020"),
        (None, ".2f", "–", "–"),
        (float("nan"), "sig", "–", "–"),
        ("v1.2, 3.4", "", "v1.2, 3.4", "v1.2, 3.4"),
    ],
)
def test_numbers(value, spec, english, french):
    for lang, expected in (("en", english), ("fr", french)):
        assert Words(lang).format_field(value, spec).replace("\xa0", " ") == expected


def test_a_unit_follows_the_scale():
    labels = [Words("en").label("ssb_t", thousands) for thousands in range(4)]
    assert [x.partition(" (")[2] for x in labels] == ["t)", "kt)", "million t)", "10⁹ t)"]
    assert Words("fr").label("recruits_thousands", 2) == "Recrues (milliards)"


@pytest.mark.parametrize(
    ("stored", "french"),
    [
        ("supplied, spline with spar 0.5", "fourni, spline avec spar de 0,5"),
        ("no month, area or gear", "sans mois, zone ou engin"),
        (
            "named in skip_years, so no total",
            "année citée dans skip_years, d’où l’absence de total",
        ),
        ("Anything else, 0.5.", "Anything else, 0.5."),
    ],
)
def test_stored_messages_are_translated_where_they_are_known(stored, french):
    assert Words("fr").stored(stored) == french
    assert Words("en").stored(stored) == stored
