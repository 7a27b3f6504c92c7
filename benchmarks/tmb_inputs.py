"""The examples' data and starting values, as the TMB templates take them."""

import re

import numpy as np
import polars as pl

from yearclass.models.catch import catch_bounds


def r_source(data, parameters, random):
    return "\n".join(
        [f"data <- {_r(data)}", f"parameters <- {_r(parameters)}", f"random <- {_r(random)}\n"]
    )


def _r(value):
    if isinstance(value, dict):
        return "list(" + ",\n".join(f"{key} = {_r(each)}" for key, each in value.items()) + ")"
    array = np.asarray(value)
    cells = "c(" + ",\n".join(map(repr, array.ravel("F").tolist())).replace("nan", "NA") + ")"
    return f"array({cells}, {_r(array.shape)})" if array.ndim > 1 else cells


def _starts(model, name):
    """Of the variables that are called `name`, with or without their ages or years."""
    pattern = re.compile(rf"{name}(_[\d_+-]+| \(.*)?")
    pairs = zip(model.names, model.initial, strict=True)
    return np.array([start for each, start in pairs if pattern.fullmatch(each)])


def _catch(data):
    catch, (lower, upper) = data.at_age("catch_thousands"), catch_bounds(data)
    return {
        "catch_at_age": np.where(catch == 0, 0.5, catch),
        "catch_weight": data.at_age("catch_weight_kg"),
        "mature_weight": data.at_age("maturity") * data.at_age("stock_weight_kg"),
        "lower": lower,
        "upper": upper,
    }


def ccam(data, model):
    eggs = data.views["indices"].drop_nulls("value")
    per_fish = data.at_age("maturity") * data.at_age("proportion_female") * data.at_age("fecundity")
    known = _catch(data) | {
        "eggs_per_fish": per_fish,
        "m": data.at_age("natural_mortality"),
        "log_eggs": eggs["value"].log().to_numpy(),
        "egg_year": eggs["year"].to_numpy() - data.years[0],
        "composition_group": [0, 1, 2, 2, 2, 2, 2, 2, 1],
        "spawning_time": data.stock.spawning_time,
    }
    names = ["logit_selectivity", "log_sd_f", "log_sd_process", "log_alpha", "log_beta"]
    names += ["log_sd_composition", "log_q_eggs", "log_sd_eggs"]
    states = {
        "log_n": _starts(model, "log numbers").reshape(data.years.size, -1),
        "log_f": _starts(model, "log F"),
    }
    return r_source(known, {name: _starts(model, name) for name in names} | states, list(states))


def ncam(data, model):
    codes = {"rv": 0, "sentinel": 1, "fleming": 2, "newman": 2}
    codes |= {"smith_sound": 3, "smith_sound_ages": 4}
    survey, first_year = pl.col("series").replace_strict(codes), int(data.years[0])
    times = {"rv": 0.875, "sentinel": 0.625, "fleming": 0.75, "newman": 0.75}
    rows = (
        data.views["indices"]
        .drop_nulls("value")
        .filter((survey != 4) | (pl.col("age") >= 2))
        .select(
            "value",
            "age",
            "cv",
            survey=survey,
            year=pl.col("year") - first_year,
            sample=pl.col("year").rank("dense").over("series") - 1,
            time=pl.col("series").replace_strict(times, default=pl.col("time")),
        )
        .fill_null(0)
    )
    known = _catch(data) | {name: rows[name].to_numpy() for name in rows.columns}
    known |= {
        "stock_weight": data.at_age("stock_weight_kg"),
        "m_block": np.searchsorted([1991, 1995], data.years, side="right"),
        "composition_group": np.searchsorted([3, 5], data.ages, side="right"),
        "sentinel_start": rows.filter(survey=1)["year"].min(),
        "inshore_start": 1995 - first_year,
    }
    names = ["log_m", "mean_log_f", "mean_logit_inshore", "log_sd_recruits", "log_alpha"]
    names += ["log_beta", "log_sd_composition", "logit_q_inshore", "log_rate_inshore"]
    names += [f"log_{x}_{series}" for series in ("rv", "sentinel", "juvenile") for x in ("q", "sd")]
    parameters = {name: _starts(model, name) for name in [*names, "log_k_inshore"]}
    for field in ("m", "f", "sentinel_q", "inshore"):
        parts = ("log_sd", "logit_rho_age", "logit_rho_year")
        parameters[f"theta_{field}"] = [_starts(model, f"{part}_{field}").item() for part in parts]
    states = {
        "log_recruits": _starts(model, "log recruits"),
        "m_deviation": _starts(model, "M deviation").reshape(-1, 8),
        "log_f": _starts(model, "log F").reshape(-1, 11),
        "drift": _starts(model, "sentinel catchability").reshape(-1, 8),
        "logit_inshore": _starts(model, "inshore share").reshape(-1, 13),
    }
    return r_source(known, parameters | states, list(states))
