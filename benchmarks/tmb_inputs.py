"""The examples' data and starting values, as the TMB templates take them."""

import numpy as np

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


def _starts(model, prefix):
    return np.array(
        [x for n, x in zip(model.names, model.initial, strict=True) if n.startswith(prefix)]
    )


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
