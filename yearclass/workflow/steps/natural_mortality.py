"""`[derive.natural_mortality]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.errors import DataError, spans
from yearclass.toolkit.life_history import TRAITS, traits_of_fish, with_implied_traits
from yearclass.toolkit.mortality_estimators import ESTIMATORS, STUDY_ESTIMATORS, estimator_table
from yearclass.toolkit.mortality_summaries import cohort_lifespans, loess_across
from yearclass.toolkit.natural_mortality import (
    NaturalMortalitySettings,
    mortality_by_cohort,
    mortality_by_year,
    stacked,
)
from yearclass.workflow import input_tables
from yearclass.workflow.sampled_fish import from_youngest_age, naming_step, sampled_fish
from yearclass.workflow.step import Context, Step
from yearclass.workflow.steps.growth import growth_for
from yearclass.workflow.steps.maturity import age_ogives_for

# A yearly mean has a name of its own, so that it never stands in for a missing age unasked.
_CHOICES = """
    SELECT year, age, m AS value, CASE
        WHEN age IS NULL AND count(age) OVER (PARTITION BY estimator) > 0
        THEN estimator || '_all_ages' ELSE estimator END AS estimator
    FROM derived.natural_mortality
"""


def _run(context: Context, settings: NaturalMortalitySettings) -> Mapping[str, pl.DataFrame]:
    stock, sources = context.stock, {}
    if settings.traits != "fish":
        sources["life_history"] = context.rows("life_history").select("year", *TRAITS)
    fish, by_cohort = context.sql("FROM raw.fish LIMIT 1"), stacked([])
    if fish.height:
        sampled = sampled_fish(context, from_youngest_age(settings, stock))
        fish, growth = sampled.chosen, growth_for(context, sampled)
        by_cohort = mortality_by_cohort(fish, growth, settings, stock)
        if settings.traits != "life_history":
            ogives, ripe = age_ogives_for(context, sampled), settings.ripe_stages
            sources["fish"] = traits_of_fish(fish, growth, ogives, ripe, settings.min_fish)
    traits = _traits(context, sources, settings.as_published)
    rows = mortality_by_year(traits, fish, _stock_weights(context), settings, stock)
    _account_for_estimators(context, rows, settings)
    across = settings.loess_estimators or STUDY_ESTIMATORS
    rows = stacked([rows, by_cohort, loess_across(rows, across, settings.loess_span)])
    context.notes += _gap_notes(rows)
    lifespans = cohort_lifespans(rows, settings.lifespan_survival, settings.as_published)
    return {
        "derived.natural_mortality": rows,
        "derived.life_history": traits,
        "derived.cohort_lifespans": lifespans,
        "derived.mortality_estimators": estimator_table(),
    }


def _traits(
    context: Context, sources: Mapping[str, pl.DataFrame], as_published: bool
) -> pl.DataFrame:
    """Each year has all its traits from the first source that has the year."""
    frames = [rows.with_columns(origin=pl.lit(name)) for name, rows in sources.items()]
    if not any(rows.height for rows in frames):
        raise DataError(
            'There are no traits. Add a [[source]] with kind = "fish" or "life_history", and '
            "check the key traits."
        )
    marks = pl.DataFrame(schema={"growth_filled": pl.Boolean})
    given = pl.concat([*frames, marks], how="diagonal_relaxed").unique("year", keep="first")
    traits = with_implied_traits(given.sort("year"), as_published)
    if "amat_jensen_years" in given.columns:
        ratio = traits["amat_jensen_years"] / given.sort("year")["amat_jensen_years"]
        if len(changed := traits["year"].filter((ratio - 1).abs() > 0.01)):
            context.notes.append(
                f"amat_jensen_years is not ln(3) / K in {spans(changed)}, so that was used "
                "instead. Set as_published = true to keep it."
            )
    return traits


def _stock_weights(context: Context) -> pl.DataFrame:
    weights, catch = (input_tables.supplied(context, x) for x in ("stock_weight", "catch_at_age"))
    rows = input_tables.on_grid(weights, "stock_weight", context, catch)
    return rows.select("year", "age", weight_g=1000 * pl.col("value"))


def _account_for_estimators(
    context: Context, rows: pl.DataFrame, settings: NaturalMortalitySettings
) -> None:
    found = set(rows["estimator"])
    lacking = {
        estimator.name: f"{estimator.name} (needs {', '.join(estimator.inputs)})"
        for estimator in settings.chosen()
        if estimator.name not in found
    }
    asked = {*(settings.estimators or ()), *(settings.loess_estimators or ())}
    if refused := [text for name, text in lacking.items() if name in asked or not found]:
        raise DataError(f"No year has the inputs of {'; '.join(refused)}. Supply them.")
    if lacking:
        context.notes.append(f"No year has the inputs of {'; '.join(lacking.values())}.")
    for name in settings.loess_estimators or ():
        if ESTIMATORS[name].by_age and not rows.filter(estimator=name)["age"].null_count():
            raise DataError(f"{name} has no yearly value without fish. Take it from the loess.")


def _gap_notes(rows: pl.DataFrame) -> list[str]:
    empty = pl.col("m").is_null()
    marked = rows.filter(pl.col("filled") | empty).group_by(empty, "note", maintain_order=True)
    named = marked.agg(pl.col("estimator", "year", "age").drop_nulls().unique(maintain_order=True))
    return [
        f"{'No' if is_empty else 'Filled'} M of {_listed(names)} in {spans(years)}"
        f"{f', among ages {spans(ages)}' if ages else ''}: {note}."
        for is_empty, note, names, years, ages in named.rows()
    ]


def _listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{len(names)} estimators"


STEP = Step(
    "natural_mortality",
    NaturalMortalitySettings,
    naming_step("natural_mortality", _run),
    writes=(
        "derived.natural_mortality",
        "derived.life_history",
        "derived.cohort_lifespans",
        "derived.mortality_estimators",
    ),
    after=("growth", "maturity"),
    provides={"natural_mortality": _CHOICES},
)
