"""The likelihood of the catch: its total weight between bounds, and its composition by age."""

import numpy as np

from yearclass.errors import DataError, spans
from yearclass.models.data import StockData
from yearclass.models.laplace.distributions import Bounded, Normal
from yearclass.models.laplace.expression import Expression, Floats, Integers, log
from yearclass.models.laplace.model import Model
from yearclass.models.population import Population


def catch_bounds(data: StockData) -> tuple[Floats, Floats]:
    """Lower and upper tonnes by year. Both are NaN where the catch is not known."""
    lower, upper = (data.by_year(data.views["catch"], name) for name in ("lower_t", "upper_t"))
    if not (upper > 0).any():
        raise DataError(
            "model.catch has no catch in any year. Add a source of kind 'landings' or "
            "'catch_bounds'."
        )
    if (wrong := (lower > upper) | (lower < 0) | (np.isnan(lower) != np.isnan(upper))).any():
        raise DataError(
            f"model.catch needs 0 <= lower_t <= upper_t in {spans(data.years[wrong].tolist())}. "
            "Correct the catch bounds, or their rules under [inputs]."
        )
    return lower, upper


def catch_at_age(data: StockData) -> Floats:
    catch = data.at_age("catch_thousands")
    if not (catch > 0).any():
        raise DataError("model.at_age has no catch_thousands. Add a source of kind 'catch_at_age'.")
    if (clash := (catch_bounds(data)[1] == 0) & (catch > 0).any(axis=1)).any():
        raise DataError(
            f"In {spans(data.years[clash].tolist())} the upper catch bound is 0, yet the "
            "catch-at-age has fish. Correct one of them."
        )
    return catch


def observe_total_catch(model: Model, population: Population, sd: float) -> None:
    """A year with an upper bound of zero adds nothing: the model must give it no fishing."""
    years, (lower, upper) = population.data.years, catch_bounds(population.data)
    predicted = log(population.catch_weight)
    low, high = (np.log(np.where(lower > 0, bound, np.nan)) for bound in (lower, upper))
    between = Bounded(predicted, np.log(sd), (high - low) / 2)
    model.observe("catch", between, (high + low) / 2, year=years)
    ceiling = np.log(np.where((lower == 0) & (upper > 0), upper, np.nan))
    model.observe("catch", Normal(predicted, np.log(sd), ceiling), ceiling - 1, year=years)
    if (unknown := np.isnan(upper)).any():
        model.warnings.append(
            f"No catch is recorded in {spans(years[unknown].tolist())}, so it is estimated "
            "without bounds. If it was zero, add a row that says so."
        )


def observe_composition(
    model: Model,
    name: str,
    predicted: Expression,
    observed: Floats,
    log_sd: Expression,
    *,
    years: Integers,
    ages: Integers,
    zero: float,
) -> None:
    """Continuation-ratio logits: each age but the last, against the sum of the older ones.

    `observed` is years by ages, and its zeros count as `zero`. A year with no fish at all has
    no composition.
    """
    sampled = np.asarray((observed > 0).any(axis=1))
    counts = np.where(sampled[:, None], np.where(observed == 0, zero, observed), np.nan)
    if (partial := sampled & np.isnan(observed).any(axis=1)).any():
        model.warnings.append(
            f"{name} lacks some ages in {spans(years[partial].tolist())}. Only the ages older "
            "than the gaps are used there. If those are zeros, write 0."
        )
    if (observed[sampled] == 0).any() and zero > np.quantile(observed[observed > 0], 0.1):
        model.warnings.append(
            f"A zero in {name} counts as {zero:g}, which is more than a tenth of its other values "
            "are. Set zero_catch_thousands below the smallest catch that could be recorded."
        )
    older, older_counts = predicted[:, -1], counts[:, -1]
    for column in range(ages.size - 2, -1, -1):
        logit = Normal(log(predicted[:, column] / older), log_sd[column])
        ratio = np.log(counts[:, column] / older_counts)
        model.observe(name, logit, ratio, year=years, age=ages[column])
        older, older_counts = older + predicted[:, column], older_counts + counts[:, column]
