"""What an analyst wants to know first about each diagnostic."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import polars as pl

from yearclass.models.diagnostics.profiles import FACTOR
from yearclass.models.diagnostics.refits import QUANTITIES, SAME_OPTIMUM
from yearclass.workflow.summary import Summary
from yearclass.workflow.workspace import Workspace

#: Gives the model's rows of a view in `result`.
Reader: TypeAlias = Callable[[str], pl.DataFrame]
Parts: TypeAlias = Iterator[str | pl.DataFrame]
_MOST_FAILURES_SHOWN = 3


def check_summary(workspace: Workspace, model: str, diagnostic: str) -> Summary:
    def read(view: str) -> pl.DataFrame:
        rows = workspace.sql(f"FROM result.{view} WHERE model = ?", model)
        return rows.drop("model", "run_id", "stale")

    refits = read("refits").filter(diagnostic=diagnostic)
    failed = refits.filter(~pl.col("converged"))
    reasons = tuple(
        f"  {row['refit']}: {row['problem']}"
        for row in failed.head(_MOST_FAILURES_SHOWN).iter_rows(named=True)
    )
    if failed.height and failed.height == refits.height:
        lines = (f"None of the {diagnostic} converged.", *reasons)
        # That a model cannot do without an index is an answer, not a fault.
        return Summary(lines) if diagnostic == "leave_outs" else Summary(problems=lines)
    parts = tuple(_PARTS[diagnostic](read))
    if failed.height:
        lost = f"{failed.height} of {refits.height} {diagnostic} did not converge"
        parts += (f"Warning: {lost}, and are left out. result.refits has each reason.", *reasons)
    return Summary(parts)


def _residuals(read: Reader) -> Parts:
    yield "One-step-ahead residuals. A true model gives mean 0, sd 1 and no correlation:"
    shown = ("mean", "sd", "year_correlation", "age_correlation", "bias_p", "normality_p")
    yield read("residual_tests").select("series", "n_residuals", pl.col(shown).round(3))


def _peels(read: Reader) -> Parts:
    yield "Mohn's rho, the mean relative error in the last year of the peels:"
    yield read("mohns_rho").with_columns(pl.col("rho").round(3))


def _hindcasts(read: Reader) -> Parts:
    if (rows := read("mase")).is_empty():
        yield "The hindcast years have no observation to predict. Raise check.hindcasts."
        return
    yield "Hindcasts. A MASE below 1 beats predicting no change:"
    yield rows.with_columns(pl.col("mase").round(2))


def _jitters(read: Reader) -> Parts:
    rows, delta = read("jitters"), pl.col("delta_neg_log_lik")
    same = rows.filter(delta.abs() <= SAME_OPTIMUM).height
    worse = rows.filter(delta > SAME_OPTIMUM).height
    yield f"Jitters: {same} of {rows.height} returned to the fit, and {worse} to a worse optimum."
    yield from _better_optimum(rows)


def _profiles(read: Reader) -> Parts:
    rows = read("profiles")
    yield "Profiles, as the change in negative log-likelihood from the fit:"
    yield rows.select(
        "parameter", "value", pl.col("delta_neg_log_lik").round(2), pl.col("final_ssb_t").round()
    )
    estimated = pl.col("parameter").is_in(read("parameters")["parameter"].to_list())
    unchanged = (pl.col("parameter") == FACTOR) & (pl.col("value") == 1)
    yield from _better_optimum(rows.filter(estimated | unchanged))


def _better_optimum(rows: pl.DataFrame) -> Parts:
    better = rows.filter(pl.col("delta_neg_log_lik") < -SAME_OPTIMUM)
    for best in better.bottom_k(1, by="neg_log_lik").iter_rows(named=True):
        yield (
            f"Warning: the fit is not the best optimum. One refit reached {best['neg_log_lik']:.3f}"
            f", lower by {-best['delta_neg_log_lik']:.3f}, with a final SSB of "
            f"{best['final_ssb_t']:,.0f} t. Fit again with more --starts."
        )


def _leave_outs(read: Reader) -> Parts:
    final = (pl.col("quantity") == "ssb_t") & (pl.col("year") == pl.col("year").max())
    own = read("estimates").filter(final)["estimate"].item()
    yield "Spawning biomass in the last year, without each index:"
    yield (
        read("leave_outs")
        .filter(final)
        .select(
            without="series",
            ssb_t=pl.col("estimate").round(),
            change_percent=(100 * (pl.col("estimate") / own - 1)).round(1),
        )
    )


def _self_tests(read: Reader) -> Parts:
    rows = read("self_tests").filter(pl.col("quantity").is_in(QUANTITIES))
    overall = rows.filter(pl.col("year").is_null())
    final = rows.filter(pl.col("year") == pl.col("year").max())
    yield (
        f"Self-tests ({overall['n_replicates'][0]} simulated data sets): median relative error, "
        "and the share of 95% intervals that hold the truth:"
    )
    both = overall.join(final, "quantity", "left", suffix="_last_year", maintain_order="left")
    shown = ("bias", "coverage", "bias_last_year", "coverage_last_year")
    yield both.select("quantity", pl.col(shown).round(3))


_PARTS = {
    "residuals": _residuals,
    "peels": _peels,
    "hindcasts": _hindcasts,
    "jitters": _jitters,
    "profiles": _profiles,
    "leave_outs": _leave_outs,
    "self_tests": _self_tests,
}
