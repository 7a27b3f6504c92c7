"""What an analyst wants to know first about some fits."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from yearclass.workflow.summary import Summary
from yearclass.workflow.workspace import Workspace

#: Optima within this much negative log-likelihood of the best are worth a mention.
_RIVAL = 10.0


def fit_summary(workspace: Workspace, names: Sequence[str]) -> Summary:
    fits = workspace.sql("FROM result.fits WHERE list_contains(?, model)", list(names))
    good = fits.filter("converged")
    parts = [line for row in good.iter_rows(named=True) for line in _described(workspace, row)]
    problems = tuple(
        f"Model '{row['model']}' did not converge. {row['problem']}"
        for row in fits.filter(~pl.col("converged")).iter_rows(named=True)
    )
    return Summary((*parts, *_compared(workspace, names)), problems)


def _described(workspace: Workspace, fit: dict[str, Any]) -> Iterator[str]:
    name, year = fit["model"], workspace.settings.stock.years[1]
    final = workspace.sql("FROM result.estimates WHERE model = ? AND year = ?", name, year)
    ssb, f = (
        final.row(by_predicate=pl.col("quantity") == x, named=True) for x in ("ssb_t", "f_mean")
    )
    yield (
        f"{name}: SSB at spawning in {year} is {ssb['estimate']:,.0f} t "
        f"(95%: {ssb['lower']:,.0f} to {ssb['upper']:,.0f}); mean F is {f['estimate']:.3f} "
        f"({f['lower']:.3f} to {f['upper']:.3f})."
    )
    optima = workspace.sql("FROM result.optima WHERE model = ? ORDER BY neg_log_lik", name)
    yield (
        f"  Negative log-likelihood {fit['neg_log_lik']:.3f}, with {fit['n_parameters']} "
        f"parameters, in {fit['seconds']:.1f} s. Starts that ended there: {optima['starts'][0]}."
    )
    rivals = optima[1:].filter(pl.col("neg_log_lik") < fit["neg_log_lik"] + _RIVAL)
    if rivals.height:
        listed = ", ".join(
            f"{row['neg_log_lik']:.2f} (SSB {row['final_ssb_t']:,.0f} t)"
            for row in rivals.head(4).iter_rows(named=True)
        )
        yield f"  Other optima: {listed}."
    yield from (f"  Warning: {warning}" for warning in fit["warnings"])


def _compared(workspace: Workspace, names: Sequence[str]) -> Iterator[str | pl.DataFrame]:
    """The named fits beside every current fit to the same observations."""
    groups = workspace.sql(
        "FROM result.comparisons WHERE data_hash IN "
        "(SELECT data_hash FROM result.comparisons WHERE list_contains(?, model))",
        list(names),
    ).partition_by("data_hash")
    for group in groups:
        if group.height > 1:
            yield "Fits to the same data:"
            yield group.select(
                "model",
                pl.col("neg_log_lik").round(2),
                "n_parameters",
                pl.col("delta_aic").round(2),
            )
    if len(groups) > 1:
        sets = "; ".join(", ".join(group["model"]) for group in groups)
        yield f"These sets were fitted to different data, so AIC cannot compare them: {sets}."
