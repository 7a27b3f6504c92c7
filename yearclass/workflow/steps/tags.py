"""`[derive.tags]`: releases and returns as tables, with reporting rates."""

from collections.abc import Mapping

import polars as pl
from pydantic import Field, NonNegativeInt, PositiveFloat

from yearclass.sections import Section
from yearclass.toolkit.tag_reporting import reporting_rates
from yearclass.toolkit.tags import tag_tables
from yearclass.workflow.step import Context, Step


class Curve(Section):
    """A von Bertalanffy curve."""

    linf_mm: PositiveFloat
    """Asymptotic length."""
    k_per_year: PositiveFloat
    """Growth coefficient."""
    t0_years: float = 0.0
    """The age at which the curve has length zero."""


class Tags(Section):
    """`[derive.tags]`."""

    growth: Curve | None = None
    """What ages the fish that have only a length."""
    last_year: int | None = None
    """The last year whose returns are complete. Default: the last with any."""
    min_days_at_liberty: NonNegativeInt = 0
    """Numbered tags that came back sooner are left out."""
    high_reward: str | None = None
    """The reward level that others are compared with. Default: `high`, or the largest amount."""
    high_reward_reporting: float = Field(default=1.0, gt=0, le=1)
    """The reporting rate of high-reward tags."""


def _run(context: Context, settings: Tags) -> Mapping[str, pl.DataFrame]:
    releases = context.rows("tag_releases")
    tables = tag_tables(
        releases,
        context.rows("tag_recaptures"),
        _mean_lengths(context, settings.growth, releases),
        last_year=settings.last_year,
        min_days_at_liberty=settings.min_days_at_liberty,
    )
    rates, notes = reporting_rates(
        tables.releases, tables.returns, settings.high_reward, settings.high_reward_reporting
    )
    context.notes += [*tables.notes, *notes]
    return dict(
        zip(STEP.writes, (tables.releases, tables.returns, rates, tables.unmatched), strict=True)
    )


def _mean_lengths(
    context: Context, growth: Curve | None, releases: pl.DataFrame
) -> pl.DataFrame | None:
    if growth is None:
        return None
    ages = pl.DataFrame({"age": range(context.stock.ages[1] + 1)})
    cells = releases.select("year").unique().join(ages, how="cross")
    grown = 1 - (-growth.k_per_year * (pl.col("age") - growth.t0_years)).exp()
    return cells.with_columns(length_mm=growth.linf_mm * grown)


STEP: Step[Tags] = Step(
    "tags",
    Tags,
    _run,
    writes=tuple(f"derived.tag_{x}" for x in ("releases", "returns", "reporting", "unmatched")),
)
