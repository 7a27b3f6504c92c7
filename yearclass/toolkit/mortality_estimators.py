"""Empirical estimators of natural mortality, per year.

Each formula is an expression of columns whose names end in their units, so it states its own
inputs. Those that use a fish's length, weight or age give M at age.
"""

from dataclasses import dataclass

import polars as pl

_K, _T0, _LINF = pl.col("k_per_year"), pl.col("t0_years"), pl.col("linf_cm")
_TMAX, _B = pl.col("tmax_observed_years"), pl.col("length_weight_exponent")
_TMB_AC, _TMB_ZM = pl.col("tmb_alverson_carney_years"), pl.col("tmb_zhang_megrey_years")
_LENGTH = pl.col("length_cm")

_OF_A_FISH = {"length_cm", "weight_g", "dry_weight_g", "age"}
_OF_GROWTH = {"k_per_year", "t0_years", "linf_cm", "tmax_cubillos_years", "amat_jensen_years"}


@dataclass(frozen=True, eq=False)
class Estimator:
    name: str
    citation: str
    equation: str
    formula: pl.Expr
    #: What gives Table 3 of DFO's mackerel study, where that is not the formula.
    published: pl.Expr | None = None

    @property
    def inputs(self) -> list[str]:
        return sorted(set(self.formula.meta.root_names()))

    @property
    def by_age(self) -> bool:
        return not _OF_A_FISH.isdisjoint(self.inputs)

    @property
    def uses_growth(self) -> bool:
        return not _OF_GROWTH.isdisjoint(self.inputs)

    def m(self, as_published: bool = False) -> pl.Expr:
        """Null where an input is missing, or so far out of range that M is not positive."""
        m = self.published if as_published and self.published is not None else self.formula
        return pl.when(m.is_finite() & (m > 0)).then(m)


def _of_longevity(kind: str) -> tuple[Estimator, ...]:
    tmax = pl.col(f"tmax_{kind}_years")
    hoenig = (1.46 - 1.01 * tmax.log()).exp()
    return (
        Estimator(f"hoenig_{kind}", "Hoenig (1983)", "ln M = 1.46 - 1.01 ln tmax", hoenig),
        Estimator(f"quinn_deriso_{kind}", "Quinn and Deriso (1999)", "3 / tmax", 3 / tmax),
        Estimator(f"hewitt_hoenig_{kind}", "Hewitt and Hoenig (2005)", "4.22 / tmax", 4.22 / tmax),
    )


_STUDY = (
    Estimator("gunderson", "Gunderson (1997)", "1.79 GSI / 100", 1.79 * pl.col("gsi_pct") / 100),
    Estimator("jensen_k", "Jensen (1996)", "1.60 K", 1.6 * _K),
    *_of_longevity("observed"),
    *_of_longevity("cubillos"),
    Estimator(
        "alverson_carney",
        "Alverson and Carney (1975)",
        "3 K / (exp(K tmb) - 1)",
        3 * _K / ((_K * _TMB_AC).exp() - 1),
        published=3 * _K / (_K.exp() * _TMB_AC - 1),
    ),
    Estimator(
        "zhang_megrey",
        "Zhang and Megrey (2006)",
        "b K / (exp(K (tmb - t0)) - 1)",
        _B * _K / ((_K * (_TMB_ZM - _T0)).exp() - 1),
        published=_B * _K / (_K.exp() * (_TMB_ZM - _T0) - 1),
    ),
    Estimator("jensen_amat", "Jensen (1996)", "1.65 / amat", 1.65 / pl.col("amat_jensen_years")),
    Estimator(
        "rikhter_efanov",
        "Rikhter and Efanov (1976)",
        "1.521 / amat^0.720 - 0.155",
        1.521 / pl.col("amat_100pct_years") ** 0.72 - 0.155,
    ),
    Estimator(
        "gislason",
        "Gislason et al. (2010)",
        "ln M = 0.55 - 1.61 ln L + 1.44 ln Linf + ln K",
        (0.55 - 1.61 * _LENGTH.log() + 1.44 * _LINF.log() + _K.log()).exp(),
    ),
    Estimator(
        "charnov", "Charnov et al. (2013)", "K (L / Linf)^-1.5", _K * (_LENGTH / _LINF) ** -1.5
    ),
)

_OTHERS = (
    Estimator("then_tmax", "Then et al. (2015)", "4.899 tmax^-0.916", 4.899 * _TMAX**-0.916),
    Estimator(
        "then_growth",
        "Then et al. (2015)",
        "4.118 K^0.73 Linf^-0.33",
        4.118 * _K**0.73 * _LINF**-0.33,
    ),
    Estimator("hamel_cope", "Hamel and Cope (2022)", "5.40 / tmax", 5.4 / _TMAX),
    Estimator(
        "pauly",
        "Pauly (1980)",
        "log10 M = -0.0066 - 0.279 log10 Linf + 0.6543 log10 K + 0.4634 log10 T",
        10**-0.0066 * _LINF**-0.279 * _K**0.6543 * pl.col("temperature_c") ** 0.4634,
    ),
    Estimator(
        "lorenzen_1996", "Lorenzen (1996)", "3.00 W^-0.288", 3 * pl.col("weight_g") ** -0.288
    ),
    Estimator(
        "lorenzen_2022",
        "Lorenzen et al. (2022)",
        "ln M = 0.28 - 1.30 ln(L / Linf) + 1.08 ln K",
        (0.28 - 1.3 * (_LENGTH / _LINF).log() + 1.08 * _K.log()).exp(),
    ),
    # Their second phase, for senescence, divides by zero within the life of many fish.
    Estimator(
        "chen_watanabe",
        "Chen and Watanabe (1989)",
        "K / (1 - exp(-K (age - t0)))",
        _K / (1 - (-_K * (pl.col("age") - _T0)).exp()),
    ),
    Estimator(
        "peterson_wroblewski",
        "Peterson and Wroblewski (1984)",
        "1.92 (dry W)^-0.25",
        1.92 * pl.col("dry_weight_g") ** -0.25,
    ),
)

ESTIMATORS = {estimator.name: estimator for estimator in (*_STUDY, *_OTHERS)}
#: The fourteen of DFO's study of natural mortality in mackerel.
STUDY_ESTIMATORS = tuple(estimator.name for estimator in _STUDY)


def estimator_table() -> pl.DataFrame:
    rows = [(e.name, e.equation, e.inputs, e.by_age, e.citation) for e in ESTIMATORS.values()]
    return pl.DataFrame(
        rows, ["estimator", "equation", "inputs", "by_age", "citation"], orient="row"
    )
