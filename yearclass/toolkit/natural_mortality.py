"""Empirical natural mortality by year, by age and by cohort."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import polars as pl
from pydantic import AfterValidator, Field, model_validator

from yearclass.errors import did_you_mean
from yearclass.sections import Stock
from yearclass.toolkit import at_age
from yearclass.toolkit.curves import with_curves
from yearclass.toolkit.fish_selection import SexSelection
from yearclass.toolkit.growth import CURVE_LENGTH_MM
from yearclass.toolkit.length_weight import can_fit, from_sums, log_terms
from yearclass.toolkit.mortality_estimators import ESTIMATORS, Estimator

COLUMNS = {"estimator": pl.String, "year": pl.Int64, "age": pl.Int64, "m": pl.Float64}
COLUMNS |= {"n_fish": pl.Int64, "filled": pl.Boolean, "note": pl.String}

_ANNEX_YEARS = 5
_POOLED = "took the growth of all fish"


def _known(name: str) -> str:
    if name not in ESTIMATORS:
        raise ValueError(f"there is no estimator '{name}'. {did_you_mean(name, ESTIMATORS)}")
    return name


Names = Annotated[tuple[Annotated[str, AfterValidator(_known)], ...], Field(min_length=1)]


class NaturalMortalitySettings(SexSelection):
    """`[derive.natural_mortality]`."""

    min_age: int | None = Field(default=None, ge=0)
    """Younger fish are left out. Default: the stock's youngest age."""
    estimators: Names | None = None
    """Default: all whose inputs are at hand."""
    traits: Literal["life_history", "fish"] | None = None
    """Where each year's traits come from. Default: life_history in its years, else the fish."""
    as_published: bool = False
    """Repeat the slips of DFO's mackerel study, to get its Tables 3 and 6."""
    ripe_stages: Annotated[tuple[int, ...], Field(min_length=1)] = (5,)
    """The maturity stages whose mean gonadosomatic index is used."""
    min_fish: int = Field(default=5, ge=1)
    """A mean needs this many fish. An age with fewer takes its size from the growth curve."""
    temperature_c: float | None = Field(default=None, gt=0, le=40)
    """The mean temperature that the fish live in. Pauly's estimator needs it."""
    dry_weight_share: float = Field(default=0.2, gt=0, le=1)
    """Dry weight over wet weight, for Peterson and Wroblewski's estimator."""
    loess_estimators: Names | None = None
    """The estimators that the loess runs through. Default: the fourteen of the mackerel study."""
    loess_span: float | None = Field(default=None, gt=0)
    """Default: 0.15, or as much more as a short series needs."""
    lifespan_survival: float = Field(default=0.005, gt=0, lt=1)
    """An unfished cohort has gone when no more than this share of it is left."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.estimators and (extra := set(self.loess_estimators or ()) - set(self.estimators)):
            raise ValueError(f"add {', '.join(sorted(extra))} of loess_estimators to estimators")
        return self

    def chosen(self) -> list[Estimator]:
        return [ESTIMATORS[name] for name in dict.fromkeys(self.estimators or ESTIMATORS)]


def mortality_by_year(
    traits: pl.DataFrame,
    fish: pl.DataFrame,
    weights: pl.DataFrame,
    settings: NaturalMortalitySettings,
    stock: Stock,
) -> pl.DataFrame:
    """M from each year's traits: for all ages, and at age where an estimator depends on size.

    M at age is the mean over single `fish`. Where they are too few, length is that of the growth
    curve, and weight that of `weights` (year, age, weight_g) or else of that length.
    """
    traits = traits.drop("n_fish", strict=False).with_columns(
        temperature_c=pl.lit(settings.temperature_c, pl.Float64)
    )
    single = _sized(fish.drop_nulls("age").join(traits, on="year"), settings)
    grid = at_age.cells(traits["year"].to_list(), stock, weights.with_columns(n_fish=0))
    grid = grid.join(traits, on="year").with_columns(linf_mm=10 * pl.col("linf_cm"))
    typical = _sized(_on_curve(grid, fish), settings)
    frames = []
    for estimator in settings.chosen():
        if estimator.by_age:
            frames.append(_all_ages(estimator, single, settings.min_fish))
            frames.append(_at_age(estimator, single, typical, settings.min_fish, stock))
        else:
            frames.append(_evaluated(estimator, traits, settings.as_published))
    return stacked(frames)


def mortality_by_cohort(
    fish: pl.DataFrame, growth: pl.DataFrame, settings: NaturalMortalitySettings, stock: Stock
) -> pl.DataFrame:
    """M by year and age from each cohort's own growth, named like "gislason_cohort"."""
    fish = fish.drop_nulls("age").with_columns(cohort=pl.col("year") - pl.col("age"))
    if fish.is_empty():
        return stacked([])
    first, last = fish["year"].sort()[[0, -1]]
    none = fish.select("year", "age", "weight_g", n_fish=0).clear()
    grid = at_age.cells(range(min(first, stock.years[0]), last + 1), stock, none)
    single = _sized(_with_cohort_growth(fish, growth), settings)
    typical = _sized(_on_curve(_with_cohort_growth(grid, growth), fish), settings)
    frames = (
        fill_early_cohorts(
            _at_age(estimator, single, typical, settings.min_fish, stock), first - stock.ages[0]
        )
        for estimator in settings.chosen()
        if estimator.by_age and estimator.uses_growth
    )
    return stacked(list(frames)).with_columns(pl.col("estimator") + "_cohort")


def fill_early_cohorts(rows: pl.DataFrame, first_cohort: int) -> pl.DataFrame:
    """Cohorts that were not sampled young take each age's mean over the first five that were."""
    early, m = pl.col("year") - pl.col("age") < first_cohort, pl.col("m")
    mean = m.filter(~early).drop_nulls().head(_ANNEX_YEARS).mean().over("age")
    taken = early & mean.is_not_null()
    note = pl.lit("a cohort that was not sampled young; took the mean of the first that were")
    return rows.sort("year", "age").with_columns(
        m=pl.when(taken).then(mean).otherwise(m),
        filled=pl.col("filled") | taken,
        note=pl.when(taken).then(note).otherwise("note"),
    )


def stacked(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Rows of `derived.natural_mortality`, less the estimators that have no value at all."""
    rows = pl.concat([pl.DataFrame(schema=COLUMNS), *frames], how="diagonal_relaxed")
    return rows.select(list(COLUMNS)).filter(pl.col("m").count().over("estimator") > 0)


def _evaluated(estimator: Estimator, rows: pl.DataFrame, as_published: bool) -> pl.DataFrame:
    m = estimator.m(as_published)
    causes = (pl.when(pl.col(x).is_null()).then(pl.lit(f"no {x}")) for x in estimator.inputs)
    cause = pl.coalesce(*causes, pl.lit("its inputs give no positive M"))
    filled = pl.col("growth_filled").fill_null(False) & m.is_not_null() & estimator.uses_growth
    return rows.with_columns(
        estimator=pl.lit(estimator.name),
        m=m,
        filled=filled,
        note=pl.when(m.is_null()).then(cause).when(filled).then(pl.lit(_POOLED)),
    )


def _means(estimator: Estimator, single: pl.DataFrame, *keys: str | pl.Expr) -> pl.DataFrame:
    rows = single.select(*keys, "growth_filled", m=estimator.m()).drop_nulls("m")
    filled = pl.col("growth_filled").any() & estimator.uses_growth
    means = rows.group_by(rows.columns[: len(keys)]).agg(
        pl.col("m").mean(), n_fish=pl.len().cast(pl.Int64), filled=filled
    )
    return means.with_columns(
        estimator=pl.lit(estimator.name), note=pl.when("filled").then(pl.lit(_POOLED))
    )


def _all_ages(estimator: Estimator, single: pl.DataFrame, min_fish: int) -> pl.DataFrame:
    return _means(estimator, single, "year").filter(pl.col("n_fish") >= min_fish).sort("year")


def _at_age(
    estimator: Estimator, single: pl.DataFrame, typical: pl.DataFrame, min_fish: int, stock: Stock
) -> pl.DataFrame:
    keys = ["year", "age"]
    means = _means(estimator, single, "year", at_age.stock_age(stock)).join(
        typical, on=keys, how="semi"
    )
    enough = means.filter(pl.col("n_fish") >= min_fish)
    rest = _evaluated(estimator, typical.join(enough, on=keys, how="anti"), as_published=False)
    rest = rest.drop("n_fish").join(means.select(*keys, "n_fish"), on=keys, how="left")
    thin = pl.col("m").is_not_null() & (single.height > 0)
    note = pl.lit(f"fewer than {min_fish} fish; took the usual size of the age")
    rest = rest.with_columns(
        pl.col("n_fish").fill_null(0),
        filled=pl.col("filled") | thin,
        note=pl.when(thin)
        .then(pl.concat_str(note, "note", separator="; ", ignore_nulls=True))
        .otherwise("note"),
    )
    return stacked([enough, rest]).sort(keys)


def _with_cohort_growth(rows: pl.DataFrame, growth: pl.DataFrame) -> pl.DataFrame:
    """A cohort of which no fish was seen has the growth of all the fish."""
    names = ("linf_mm", "k_per_year", "t0_years")
    rows = with_curves(rows, growth, "cohort", *names, "filled")
    pooled = growth.filter(scope="all").row(0, named=True)
    return rows.with_columns(
        *(pl.col(name).fill_null(pl.lit(pooled[name], pl.Float64)) for name in names),
        growth_filled=pl.col("filled").fill_null(True),
    ).with_columns(linf_cm=pl.col("linf_mm") / 10)


def _on_curve(grid: pl.DataFrame, fish: pl.DataFrame) -> pl.DataFrame:
    grid = grid.with_columns(length_mm=pl.when(CURVE_LENGTH_MM > 0).then(CURVE_LENGTH_MM))
    sums = log_terms(fish["length_mm"], fish["weight_g"]).sum(axis=0)
    if not can_fit(sums):
        return grid
    weight = pl.Series(from_sums(sums).weight_g(grid["length_mm"])).fill_nan(None)
    return grid.with_columns(pl.col("weight_g").fill_null(weight))


def _sized(rows: pl.DataFrame, settings: NaturalMortalitySettings) -> pl.DataFrame:
    return rows.with_columns(
        length_cm=pl.col("length_mm") / 10,
        dry_weight_g=pl.col("weight_g") * settings.dry_weight_share,
    )
