"""Catch-at-age as bubbles, and how precise it is."""

import polars as pl

from yearclass.report.blocks import Blocks, Chart
from yearclass.report.language import Words
from yearclass.report.plot import Plot
from yearclass.report.results import Results
from yearclass.report.sections.marks import bubble_area, bubble_height, size_key

_DERIVED = "derived.catch_at_age"


def catch_at_age(results: Results, words: Words) -> Blocks:
    given = results.current("model.at_age").rename({"catch_thousands": "numbers_thousands"})
    derived = results.current(_DERIVED).drop_nulls("age")
    caption = words("catch_at_age.given")
    if results.stock.plus_group:
        caption += " " + words("word.plus_group", age=results.stock.ages[1])
    yield from _bubbles(words, given, "catch-at-age", caption, "model.at_age")
    origins = results.current("model.origins", quantity="catch_at_age")["origin"]
    if not origins.str.starts_with("derived").any():
        caption = words("catch_at_age.derived")
        yield from _bubbles(words, derived, "derived-catch-at-age", caption, _DERIVED)
    if derived["cv"].is_not_null().any():
        plot = Plot(words, height=2.2)
        plot.colour_scale(plot.panel("year", "age").cells(derived, "cv"), "cv")
        yield Chart("catch-at-age-cv", words("catch_at_age.cv"), plot, _DERIVED)


def _bubbles(words: Words, rows: pl.DataFrame, name: str, caption: str, source: str) -> Blocks:
    numbers = pl.col("numbers_thousands")
    share = numbers / numbers.sum().over("year")
    rows = rows.filter(numbers > 0).with_columns(fish=numbers * 1000, share=share)
    if rows.is_empty():
        return
    for size, suffix in (("fish", ""), ("share", "-shares")):
        plot, largest = Plot(words, height=bubble_height(rows)), max(rows[size])
        area = 1.25 * bubble_area(rows) / largest
        plot.panel("year", "age").bubbles(rows, size, area)
        size_key(plot, largest, area, f"catch_at_age.key_{size}")
        yield Chart(name + suffix, f"{caption} {words(f'catch_at_age.{size}')}", plot, source)
