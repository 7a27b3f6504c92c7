"""Fits every Northern cod formulation that has real data, and sets it beside the papers'.

    python benchmarks/cod_formulations.py [--starts N] [MODEL ...]

The models with capelin and seals need YEARCLASS_REFERENCE_DATA. cod_papers.csv is from Tables
3.1-3.7 of DFO Res. Doc. 2025/034 and Tables 2-6 of 2025/035.
"""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

import example_data
import numpy as np
import polars as pl

from yearclass.models.executor import Processes
from yearclass.models.fitting import fit
from yearclass.models.ncam.covariates import CovariateSettings

#: Each group is fitted to the same data, and its AIC is given above that of its first model.
GROUPS = (
    ("M3", "M0", "M1", "M2"),
    ("M13", *(f"M{number}" for number in range(5, 13))),
    ("S9", "S5", "S8"),
    *((name,) for name in ("S1", "M4", "M13_tags", "M4_tags", "S4_tags")),
)
WITH_COVARIATES = ("M13", "M11", "M12", *(f"M{n}" for n in (*range(14, 23), 26, 27, 28)))
SERIES = ("capelin", "cod_biomass", "seal_biomass", "cod_numbers")
PAPERS = pl.read_csv(Path(__file__).with_name("cod_papers.csv")).rows_by_key(
    "model", named=True, unique=True
)


def add_prey_and_predators(folder, reference):
    """The capelin index has limits, which are taken as 95%, in place of a CV."""
    capelin = pl.read_csv(reference / "capelin_biomass_index.csv", infer_schema_length=None)
    log_sd = (pl.col("lcl") / pl.col("ucl")).log().abs() / (2 * 1.96)
    capelin = capelin.filter(survey="3L Spring Canada").drop_nulls("biomass")
    capelin = capelin.select("year", value="biomass", cv=((log_sd**2).exp() - 1).sqrt())
    seals = pl.read_excel(reference / "harp_seal_Prev_model_project.xlsx")
    weight_t = pl.when(pl.col("Year") < 1996).then(0.080).otherwise(0.072)
    seals = seals.select(year="Year", value=pl.col("N_exp") * weight_t)
    with (folder / "yearclass.toml").open("a", encoding="utf-8") as settings:
        for series, rows in (("capelin", capelin), ("seal_biomass", seals)):
            rows.with_columns(series=pl.lit(series)).write_csv(folder / f"{series}.csv")
            settings.write(f'\n[[source]]\nkind = "covariate"\npath = "{series}.csv"\n')


def line(name, result, base, base_name):
    if not result.converged:
        return f"| {name} | did not converge: {result.problem} |"
    paper = PAPERS.get(name.removesuffix("_tags"), {})
    found = {key: (x, error) for key, x, error in result.parameters.rows()}
    gap = f"{result.aic - base.aic:.1f}" if base and base.data_hash == result.data_hash else ""
    their_gap = f"{paper['aic'] - PAPERS[base_name]['aic']:.1f}" if gap and paper.get("aic") else ""
    baseline = " ".join(
        f"{np.exp(x):.2f}" for key, (x, _) in found.items() if key.startswith("log_m_")
    ) or (f"{np.exp(found['log_m'][0]):.2f}" if "log_m" in found else "")
    their_baseline = " ".join(f"{float(x):.2f}" for x in (paper.get("baseline_m") or "").split())
    spreads = [
        beside(
            f"{np.exp(found[f'log_sd_{ours}'][0]):.2f}",
            f"{paper[f'sigma_{theirs}']:.2f}" if paper else "",
        )
        for ours, theirs in (("m", "m"), ("f", "f"), ("recruits", "recruitment"))
    ]
    effects = ", ".join(
        f"{key.removeprefix('beta_').replace('_', ' ')}: {x:.2f} ± {error:.2f}"
        for key, (x, error) in found.items()
        if key.startswith("beta_")
    )
    ssb_kt = result.estimates.filter(quantity="ssb_t")["estimate"][-1] / 1000
    cells = [name, beside(gap, their_gap), beside(baseline, their_baseline), *spreads]
    optima = "+".join(map(str, result.optima["starts"]))
    return f"| {' | '.join(cells)} | {ssb_kt:.0f} | {effects} | {optima} |"


def beside(ours, theirs):
    return f"{ours} ({theirs})" if theirs else ours


def compare(data, models, names):
    base = None
    results = Processes().map(partial(fit, data), [models[name] for name in names])
    for name, result in zip(names, results, strict=True):
        base = result if name == names[0] and len(names) > 1 else base
        print(line(name, result, base, names[0]), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--starts", type=int, default=1)
    arguments = parser.parse_args()
    reference = os.environ.get("YEARCLASS_REFERENCE_DATA")
    with tempfile.TemporaryDirectory() as scratch:
        folder = example_data.copy_example("northern-cod", Path(scratch) / "cod")
        if reference:
            add_prey_and_predators(folder, Path(reference) / "northern-cod" / "data")
        data, models = example_data.load(folder)
    models = {
        name: model.model_copy(update={"starts": arguments.starts})
        for name, model in models.items()
        if name in arguments.names or not arguments.names
    }
    print("The papers' values, from fits with tags, are in brackets.\n")
    print(
        "| Model | ΔAIC | Baseline M | sd M | sd F | sd R | SSB (kt) | Betas | Starts by optimum |"
    )
    for group in GROUPS:
        compare(data, models, [name for name in group if name in models])
    if reference:
        print("\nEach fitted to all four covariates:\n")
        cvs = {"seal_biomass": 0.11, "cod_biomass": 0.18, "cod_numbers": 0.18}
        every = {"covariates": {name: CovariateSettings(cv=cvs.get(name)) for name in SERIES}}
        models = {name: model.model_copy(update=every) for name, model in models.items()}
        compare(data, models, [name for name in WITH_COVARIATES if name in models])
