"""`[derive.tags]`: releases and returns as tables, with reporting rates."""

from collections.abc import Mapping

import polars as pl
from pydantic import Field, NonNegativeInt, PositiveFloat

from yearclass.errors import SettingsError, spans
from yearclass.sections import Section
from yearclass.toolkit.curves import Scope, with_curves
from yearclass.toolkit.growth import CURVE_LENGTH_MM, PARAMETERS
from yearclass.toolkit.spellings import spelled_alike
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

    growth: Curve | Scope = "year"
    """What ages the fish that have only a length: a curve, or the curves of `[derive.growth]` by
    "year", by "cohort" or of "all" fish."""
    last_year: int | None = None
    """The last year whose returns are complete. Default: the last with any."""
    min_days_at_liberty: NonNegativeInt = 0
    """Numbered tags that came back sooner are left out, of the releases too."""
    high_reward: str | None = None
    """The reward level that others are compared with. Default: `high`, or the largest amount."""
    high_reward_reporting: float = Field(default=1.0, gt=0, le=1)
    """The reporting rate of high-reward tags."""


def _run(context: Context, settings: Tags) -> Mapping[str, pl.DataFrame]:
    releases, recaptures = spelled_alike(
        "experiment", context.rows("tag_releases"), context.rows("tag_recaptures")
    )
    tables = tag_tables(
        releases,
        recaptures,
        _mean_lengths(context, settings, releases),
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


def _mean_lengths(context: Context, settings: Tags, releases: pl.DataFrame) -> pl.DataFrame | None:
    """Length at each age of the stock and below, in the years with fish that have only a length."""
    years = releases.filter(pl.col("age").is_null()).drop_nulls("length_mm").select("year").unique()
    if years.is_empty():
        return None
    ages = pl.DataFrame({"age": range(context.stock.ages[1] + 1)})
    cells = years.join(ages, how="cross").with_columns(cohort=pl.col("year") - pl.col("age"))
    if isinstance(settings.growth, Curve):
        return cells.with_columns(**settings.growth.model_dump()).with_columns(
            length_mm=CURVE_LENGTH_MM
        )
    curves = context.sql("FROM derived.growth").drop_nulls(PARAMETERS)
    if curves.filter(scope="all").is_empty():
        if "growth" in settings.model_fields_set:
            raise SettingsError("derive.tags.growth asks for derived curves. Add [derive.growth].")
        context.notes.append("To age fish by length, add [derive.growth] or give growth a curve.")
        return None
    own, pooled = (
        with_curves(cells, curves, scope, *PARAMETERS).select(CURVE_LENGTH_MM).to_series()
        for scope in (settings.growth, "all")
    )
    if lacking := cells.filter(own.is_null())["year"].to_list():
        context.notes.append(
            f"Releases of {spans(lacking)} are aged with the curve of all fish where their "
            f"{settings.growth} has none."
        )
    return cells.with_columns(length_mm=own.fill_null(pooled))


STEP: Step[Tags] = Step(
    "tags",
    Tags,
    _run,
    writes=tuple(f"derived.tag_{x}" for x in ("releases", "returns", "reporting", "unmatched")),
    after=("growth",),
)
