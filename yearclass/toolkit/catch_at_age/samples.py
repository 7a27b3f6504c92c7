"""Length samples and biological samples as matrices, with a row a sample."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from yearclass.errors import DataError
from yearclass.toolkit.catch_at_age import screening
from yearclass.toolkit.catch_at_age.length_classes import Ruler
from yearclass.toolkit.catch_at_age.settings import CatchAtAgeSettings
from yearclass.toolkit.catch_at_age.strata import STRATUM, stratified, with_place
from yearclass.toolkit.length_weight import can_fit, from_sums, log_terms
from yearclass.toolkit.smoothers import Floats

Integers = NDArray[np.int64]
#: A SciPy sparse array.
Sparse = Any

_LANDING = ["month", "day", "area_code"]


@dataclass(frozen=True)
class Samples:
    #: The stratum, sample_id, month and day of each, and its fish measured, aged and weighed.
    table: pl.DataFrame
    lengths_mm: Floats
    classes_mm: Floats
    #: For each of `lengths_mm`, its place in `classes_mm`.
    class_of: Integers
    ages: Integers
    #: Fish at each of `lengths_mm`, times the sample's weighting.
    measured: Sparse
    #: What the fish of `measured` weighed; NaN where that is not known.
    measured_kg: Floats
    #: Fish by class and age, flattened.
    aged: Sparse
    #: The sums for a length-weight relation.
    weighed: Floats

    def aged_counts(self, rows: Integers) -> Floats:
        """By class and age."""
        return _row_sum(self.aged, rows).reshape(-1, self.ages.size)

    def measured_classes(self, rows: Integers) -> NDArray[np.bool_]:
        at_length = _row_sum(self.measured, rows)
        return np.bincount(self.class_of, at_length, self.classes_mm.size) > 0


def dense_rows(matrix: Sparse, rows: Integers) -> Floats:
    """`matrix[rows].toarray()`, without SciPy's checks, which take far longer than the copy."""
    place, entries = _entries(matrix, rows)
    dense = np.zeros((rows.size, matrix.shape[1]))
    dense[place, matrix.indices[entries]] = matrix.data[entries]
    return dense


def _row_sum(matrix: Sparse, rows: Integers) -> Floats:
    _, entries = _entries(matrix, rows)
    sums = np.bincount(matrix.indices[entries], matrix.data[entries], matrix.shape[1])
    return sums.astype(float)


def _entries(matrix: Sparse, rows: Integers) -> tuple[Integers, Integers]:
    """For each stored value of the rows: which of them it is in, and where it is stored."""
    starts, sizes = matrix.indptr[rows], matrix.indptr[rows + 1] - matrix.indptr[rows]
    place = np.repeat(np.arange(rows.size), sizes)
    return place, np.arange(place.size) + (starts + sizes - sizes.cumsum())[place]


def collect_samples(
    frequencies: pl.DataFrame, fish: pl.DataFrame, settings: CatchAtAgeSettings, notes: list[str]
) -> Samples:
    frequencies, fish = _prepared(frequencies, fish, settings, notes)
    # Sample numbers often start again at each port or month. catchR does not tell those apart.
    sample = [*STRATUM, "sample_id", "alone", *([] if settings.borrowing == "catchr" else _LANDING)]
    frequencies = screening.large_samples(frequencies, sample, settings, notes)
    table = _table(frequencies, fish, sample)
    frequencies, fish = (
        rows.join(table.select(*sample, "row"), sample, nulls_equal=True).sort("row", *order)
        for rows, order in (
            (frequencies, ["length_mm", "count"]),
            (fish, ["length_mm", "weight_g"]),
        )
    )
    ruler, fine_ruler = (
        Ruler.of(rows["length_mm"], settings.length_bin_mm, settings.length_rounding)
        for rows in (frequencies, fish)
    )
    _note_wider_classes(frequencies, ruler, fine_ruler, notes)
    fish = fish.with_columns(middle_mm=fine_ruler.middles(fish["length_mm"]))
    frequencies = _weighted(frequencies, fish, settings, notes)
    return _matrices(table, frequencies, fish, ruler)


def _prepared(
    frequencies: pl.DataFrame, fish: pl.DataFrame, settings: CatchAtAgeSettings, notes: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    numbers = dict.fromkeys(("length_mm", "count", "landed_kg", "sample_kg"), pl.Float64)
    frequencies = with_place(frequencies, sample_id=pl.String, **numbers)
    frequencies = screening.usable_lengths(frequencies, notes)
    fish = with_place(
        fish, sample_id=pl.String, length_mm=pl.Float64, weight_g=pl.Float64, age=pl.Int64
    )
    fish = _placed(screening.usable_fish(fish, settings, notes), frequencies, notes)
    alone = pl.col("sample_id").is_null() & pl.col("day").is_null()
    if count := fish.filter(alone).height:
        notes.append(f"{count:,} fish have no sample_id or day; each counts as a sample.")
    fish = fish.sort(pl.all()).with_columns(
        alone=pl.when(alone).then(pl.int_range(pl.len()).over("year"))
    )
    frequencies = frequencies.with_columns(alone=pl.lit(None, pl.Int64))
    return (
        stratified(frequencies, settings, "length samples", notes),
        stratified(fish, settings, "fish", notes),
    )


def _placed(fish: pl.DataFrame, frequencies: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Fish take what they lack of date, area and gear from the one length sample of their id."""
    name, place = ["year", "sample_id"], ["month", "day", "area", "gear"]
    places = frequencies.select(*name, *place).unique().filter(pl.len().over(name) == 1)
    joined = fish.join(places, name, "left", suffix="_sampled")
    agrees = pl.all_horizontal(
        (pl.col(x) == pl.col(f"{x}_sampled")).fill_null(True) for x in ("month", "day")
    )
    fish = joined.with_columns(
        pl.col(x).fill_null(pl.when(agrees).then(f"{x}_sampled")) for x in place
    ).select(fish.columns)
    lost = fish.filter(pl.all_horizontal(pl.col("quarter", *place).is_null())).drop_nulls(name)
    if lost.height:
        year, sample_id = lost.select(name).sort(name).row(0)
        notes.append(
            f"{lost.height:,} fish have no date, area or gear, nor one length sample to give "
            f"them (such as '{sample_id}' of {year}). They serve only where any will do."
        )
    return fish


def _table(frequencies: pl.DataFrame, fish: pl.DataFrame, sample: list[str]) -> pl.DataFrame:
    dates = [name for name in ("month", "day") if name not in sample]
    return (
        pl.concat([frequencies, fish], how="diagonal")
        .group_by(sample)
        .agg(
            *(pl.col(name).min() for name in dates),
            measured=pl.col("count").sum(),
            aged=pl.col("age").count(),
            weighed=pl.col("weight_g").count(),
        )
        .sort(sample, nulls_last=True)
        .with_row_index("row")
    )


def _weighted(
    frequencies: pl.DataFrame, fish: pl.DataFrame, settings: CatchAtAgeSettings, notes: list[str]
) -> pl.DataFrame:
    """Adds `fish`, the weighted count, and `kg`, each row's part of what those fish weighed.

    A sample may be in parts, such as size categories, that each have their own weights.
    """
    count, part = pl.col("count"), ["row", "gear_code", "landed_kg", "sample_kg"]
    sample_kg = pl.when(pl.col("sample_kg") > 0).then("sample_kg")
    if settings.scale_to_sample_weights and not (frequencies["sample_kg"] > 0).any():
        raise DataError("scale_to_sample_weights needs the length samples' sample_kg. Supply it.")
    if _could_use_landed_weights(frequencies, settings):
        notes.append(
            "Samples count equally, though each has a landed_kg. If trips were sampled at random, "
            'sample_weighting = "landed_weight" is less biased.'
        )
    factor = 1 / count.sum().over("row") if settings.sample_weighting == "equal" else pl.lit(1.0)
    if settings.sample_weighting == "landed_weight":
        if frequencies.select(sample_kg).to_series().has_nulls():
            each_kg = pl.lit(_yearly_weights_g(frequencies, fish, settings) / 1000)
            frequencies = frequencies.with_columns(each_kg=each_kg)
            expected_kg = (count * pl.col("each_kg")).sum().over(part)
            factor = _landed_kg(frequencies, notes) / sample_kg.fill_null(expected_kg)
        else:
            factor = _landed_kg(frequencies, notes) / sample_kg
    return frequencies.with_columns(
        fish=count * factor, kg=factor * sample_kg * count / count.sum().over(part)
    )


def _could_use_landed_weights(frequencies: pl.DataFrame, settings: CatchAtAgeSettings) -> bool:
    chosen = "sample_weighting" in settings.model_fields_set
    return not chosen and frequencies.height > 0 and not frequencies["landed_kg"].has_nulls()


def _yearly_weights_g(
    frequencies: pl.DataFrame, fish: pl.DataFrame, settings: CatchAtAgeSettings
) -> Floats:
    """By each year's own relation where it has one, so that a new season moves no earlier year."""
    length, years = frequencies["length_mm"].to_numpy(), frequencies["year"].to_numpy()
    if settings.length_weight:
        return settings.length_weight.weight_g(length)
    terms, weighed_in = log_terms(fish["length_mm"], fish["weight_g"]), fish["year"].to_numpy()
    weights = np.empty(length.size)
    for year in np.unique(years):
        sums = terms[weighed_in == year].sum(axis=0)
        relation = from_sums(sums if can_fit(sums) else terms.sum(axis=0))
        weights[years == year] = relation.weight_g(length[years == year])
    return weights


def _landed_kg(frequencies: pl.DataFrame, notes: list[str]) -> pl.Expr:
    """A sample without one gets the median of its stratum, else of its gear, year or all."""
    landed = pl.when(pl.col("landed_kg") > 0).then("landed_kg")
    if not (frequencies["landed_kg"] > 0).any():
        raise DataError(
            'sample_weighting = "landed_weight" needs the length samples\' landed_kg. Supply it.'
        )
    if count := frequencies.filter(landed.is_null())["row"].n_unique():
        notes.append(f"{count:,} length samples have no landed_kg, and got their likes' median.")
    median = landed.filter(pl.col("row").is_first_distinct()).median()
    return pl.coalesce(
        landed, median.over(STRATUM), median.over("year", "gear"), median.over("year"), median
    )


def _matrices(
    table: pl.DataFrame, frequencies: pl.DataFrame, fish: pl.DataFrame, ruler: Ruler
) -> Samples:
    from scipy.sparse import csr_array

    aged, size = fish.drop_nulls("age"), table.height
    marks, at_mark = np.unique(ruler.marks(frequencies["length_mm"]), return_inverse=True)
    ages, at_age = np.unique(aged["age"].to_numpy(), return_inverse=True)
    aged_classes = ruler.classes(aged["length_mm"])
    classes = np.union1d(ruler.classes(marks), aged_classes)
    cells = classes.searchsorted(aged_classes) * ages.size + at_age
    weighed = np.zeros((size, 6))
    np.add.at(weighed, fish["row"].to_numpy(), log_terms(fish["middle_mm"], fish["weight_g"]))
    rows = frequencies["row"].to_numpy()
    return Samples(
        table=table,
        lengths_mm=ruler.middles(marks),
        classes_mm=classes,
        class_of=classes.searchsorted(ruler.classes(marks)),
        ages=ages,
        measured=csr_array((frequencies["fish"].to_numpy(), (rows, at_mark)), (size, marks.size)),
        measured_kg=np.bincount(rows, frequencies["kg"].to_numpy(), size).astype(float),
        aged=csr_array(
            (np.ones(cells.size), (aged["row"].to_numpy(), cells)), (size, classes.size * ages.size)
        ),
        weighed=weighed,
    )


def _note_wider_classes(
    frequencies: pl.DataFrame, ruler: Ruler, fine_ruler: Ruler, notes: list[str]
) -> None:
    steps = np.diff(np.unique(ruler.classes(frequencies["length_mm"])))
    if steps.size > 5 and steps.min() > ruler.width_mm > fine_ruler.step_mm:
        notes.append(
            f"The length samples are in classes of {steps.min():g} mm, so the keys miss the aged "
            f"fish between them. Set length_bin_mm = {steps.min():g}."
        )
