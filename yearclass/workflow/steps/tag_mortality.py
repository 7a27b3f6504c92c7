"""`[derive.tag_mortality]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.errors import DataError, SettingsError
from yearclass.toolkit.tag_mortality import TagMortalitySettings, tag_mortality
from yearclass.workflow.step import Context, Step


def _run(context: Context, settings: TagMortalitySettings) -> Mapping[str, pl.DataFrame]:
    releases, returns, reporting = (
        context.sql(f"FROM derived.tag_{name}") for name in ("releases", "returns", "reporting")
    )
    if releases.is_empty():
        raise SettingsError("derive.tag_mortality needs the tag tables. Add [derive.tags].")
    try:
        found = tag_mortality(releases, returns, settings, reporting)
    except (DataError, SettingsError) as error:
        raise type(error)(f"derive.tag_mortality: {error}") from error
    context.notes += found.notes
    return dict(zip(STEP.writes, (found.rates, found.returns, found.summary), strict=True))


STEP: Step[TagMortalitySettings] = Step(
    "tag_mortality",
    TagMortalitySettings,
    _run,
    writes=("derived.tag_mortality", "derived.tag_expected_returns", "derived.tag_mortality_fit"),
    after=("tags",),
    provides={
        "natural_mortality": "SELECT 'tag_returns' AS estimator, year, NULL::BIGINT AS age, "
        "m AS value FROM derived.tag_mortality WHERE m > 0"
    },
)
