"""The files, settings, runs and versions behind the report."""

import json

import polars as pl

from yearclass.report.blocks import Blocks, Listing, Text, as_spans, table, translated
from yearclass.report.language import Words
from yearclass.report.results import Results


def provenance(results: Results, words: Words) -> Blocks:
    versions = ", ".join(f"{name} {number}" for name, number in results.versions.items())
    database = results.current("main.yearclass")["format_version"][0]
    yield Text(words("provenance.versions", versions=versions, format=database))
    yield from _files(results, words)
    yield from _origins(results, words)
    yield from _steps(results, words)
    yield from _runs(results, words)
    yield Listing("yearclass.toml", results.settings_text)
    if settings := _settings_in_full(results):
        yield Listing(words("provenance.in_full"), settings, printed=False)


def _files(results: Results, words: Words) -> Blocks:
    batches = results.current("raw.batches")
    rows = batches.filter(status="current").sort("batch_id")
    formats = {"batch_id": "", "path": "", "kind": "", "rows_kept": ",", "loaded_at": ""}
    caption = words("provenance.files", n=batches.height - rows.height)
    rows = rows.with_columns(translated(words, "kind", "kind"))
    yield from table(words, caption, rows, "raw.batches", formats | {"sha256": "code"}, rows.height)


def _origins(results: Results, words: Words) -> Blocks:
    rows = (
        results.current("model.origins")
        .drop_nulls("value")
        .group_by("quantity", "series", "origin", maintain_order=True)
        .agg(years="year")
        .with_columns(as_spans("years"), translated(words, "kind", "quantity"))
    )
    formats = {"quantity": "", "series": "", "years": "", "origin": "stored"}
    yield from table(words, words("provenance.origins"), rows, "model.origins", formats)


def _steps(results: Results, words: Words) -> Blocks:
    rows = results.current("derived.steps").sort("ran_at")
    rows = rows.with_columns(up_to_date=~pl.col("step").is_in(list(results.stale_steps)))
    formats = {"step": "", "ran_at": "", "version": "", "up_to_date": "", "notes": "stored"}
    yield from table(words, words("provenance.steps"), rows, "derived.steps", formats)


def _runs(results: Results, words: Words) -> Blocks:
    rows = results.frames["result.runs"].filter("latest")
    rows = rows.with_columns(as_spans("batch_ids"), up_to_date=~pl.col("stale"))
    formats = {"run_id": "", "step": "", "name": "", "ran_at": "", "version": "", "seed": ""}
    formats |= {"batch_ids": "", "fingerprint": "code", "up_to_date": ""}
    yield from table(words, words("provenance.runs"), rows, "result.runs", formats)


def _settings_in_full(results: Results) -> str:
    steps = results.current("derived.steps").select(pl.lit("derive"), "step", "settings")
    runs = results.current("result.runs", latest=True).select("step", "name", "settings")
    return "\n\n".join(
        f"{step} {name}\n{json.dumps(json.loads(settings), ensure_ascii=False)}"
        for step, name, settings in (*steps.iter_rows(), *runs.iter_rows())
    )
