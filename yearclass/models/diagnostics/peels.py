"""Retrospective peels, and Mohn's rho."""

import polars as pl

from yearclass.errors import SettingsError
from yearclass.models.diagnostics.refits import Study, Tables, searched

_USUAL = 7
FEWEST_YEARS = 4


def last_years(study: Study) -> list[int]:
    years, asked = study.subject.years, study.settings.peels
    if asked and len(years) - asked < FEWEST_YEARS:
        raise SettingsError(
            f"check.peels: {asked} peels would leave fewer than {FEWEST_YEARS} of the model's "
            f"{len(years)} years. Ask for fewer."
        )
    count = min(_USUAL, len(years) // 3) if asked is None else asked
    return [years[-1] - peel for peel in range(1, count + 1)]


def peels(study: Study) -> Tables:
    years, whole = last_years(study), study.subject.estimates
    final = study.subject.years[-1]
    batch = study.refit(searched, {f"to {year}": study.ending_in(year) for year in years})
    peeled = batch.rows({"peel": final - year, "last_year": year} for year in years)
    rows = pl.concat([whole.with_columns(peel=0, last_year=final), peeled], how="diagonal")
    return {"peels": rows, "mohns_rho": mohns_rho(rows), "refits": batch.outcomes()}


def mohns_rho(peels: pl.DataFrame) -> pl.DataFrame:
    """From rows like `result.peels`. A year in which the fit's own value is zero is left out."""
    whole = peels.filter(pl.col("peel") == 0, pl.col("estimate") > 0)
    tips = peels.filter(pl.col("peel") > 0, pl.col("year") == pl.col("last_year"))
    return (
        whole.join(tips, on=["quantity", "year"], suffix="_peel", maintain_order="left")
        .group_by("quantity", maintain_order=True)
        .agg(rho=(pl.col("estimate_peel") / pl.col("estimate") - 1).mean(), n_peels=pl.len())
    )
