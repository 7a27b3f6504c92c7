"""Fitted values and Pearson residuals. Every normal observation is the log of something."""

import numpy as np
import polars as pl
from scipy.special import log_ndtr

from yearclass.models.laplace.distributions import Bounded, NegativeBinomial, Normal
from yearclass.models.laplace.expression import Floats, Operand, as_expression
from yearclass.models.laplace.model import Model, Observation
from yearclass.models.laplace.special import LOG_ROOT_TWO_PI

#: The columns that tell observations apart.
KEYS = ("series", "year", "age", "label")


def residuals_table(model: Model, values: Floats) -> pl.DataFrame:
    """`result.residuals`, in the order of the model's observations."""
    frames = [
        observation_keys(each).with_columns(**_compared(each, values))
        for each in model.observations
    ]
    return pl.concat(frames, how="diagonal").fill_nan(None)


def observation_keys(observation: Observation) -> pl.DataFrame:
    labels = pl.DataFrame(
        {"series": [observation.name] * observation.observed.size, **observation.labels}
    )
    others = [pl.format(f"{key} {{}}", key) for key in labels.columns if key not in KEYS]
    return labels.select(
        "series",
        *(pl.lit(labels.get_column(key, default=None), pl.Int64).alias(key) for key in KEYS[1:3]),
        label=pl.concat_str(others, separator=", ") if others else pl.lit(None, pl.String),
    )


def _compared(observation: Observation, values: Floats) -> dict[str, pl.Expr | Floats]:
    def at(operand: Operand) -> Floats:
        return np.broadcast_to(as_expression(operand).evaluate(values), observed.shape)

    observed = observation.observed
    match observation.distribution:
        case Normal(mean, log_sd, limit):
            name, columns = "lognormal", _lognormal(observed, at(mean), at(log_sd), at(limit))
        case Bounded(mean, log_sd, half_width):
            name, columns = "bounded", _bounded(observed, at(mean), at(log_sd), half_width)
        case NegativeBinomial(log_mean, log_size):
            name, columns = "negative_binomial", _counts(observed, at(log_mean), at(log_size))
        case other:
            raise NotImplementedError(f"{type(other).__name__} has no residuals")
    return {"distribution": pl.lit(name), **columns}


def _lognormal(observed: Floats, mean: Floats, log_sd: Floats, limit: Floats) -> dict[str, Floats]:
    """Below the limit, the residual is the one expected of a value that is below it."""
    sd, below = np.exp(log_sd), observed < limit
    distance = (np.maximum(observed, limit) - mean) / sd
    expected = -np.exp(-0.5 * distance**2 - LOG_ROOT_TWO_PI - log_ndtr(distance))
    return {
        "observed": np.where(below, np.nan, np.exp(observed)),
        "lower_bound": np.where(below, 0.0, np.nan),
        "upper_bound": np.where(below, np.exp(limit), np.nan),
        "fitted": np.exp(mean),
        "sd": sd,
        "pearson": np.where(below, expected, distance),
    }


def _bounded(middle: Floats, mean: Floats, log_sd: Floats, half_width: Floats) -> dict[str, Floats]:
    sd, wide = np.sqrt(np.exp(2 * log_sd) + half_width**2 / 3), half_width > 0
    return {
        "observed": np.where(wide, np.nan, np.exp(middle)),
        "lower_bound": np.where(wide, np.exp(middle - half_width), np.nan),
        "upper_bound": np.where(wide, np.exp(middle + half_width), np.nan),
        "fitted": np.exp(mean),
        "sd": sd,
        "pearson": (middle - mean) / sd,
    }


def _counts(observed: Floats, log_mean: Floats, log_size: Floats) -> dict[str, Floats]:
    mean = np.exp(log_mean)
    sd = np.sqrt(mean + mean**2 / np.exp(log_size))
    return {"observed": observed, "fitted": mean, "sd": sd, "pearson": (observed - mean) / sd}
