"""How the time of a fit grows with the years: a simulated stock, then one ten times as long.

python benchmarks/years.py

One start with standard errors. Each length is fitted twice and the second fit is timed, so that
the fixed cost of building the functions does not flatter the ratio.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.models.simulated_stock import simulated_stock
from yearclass.models.ccam import Ccam
from yearclass.models.fitting import fit
from yearclass.models.ncam import Ncam

YEARS = 50

if __name__ == "__main__":
    print("family  years  states  seconds  ratio")
    for settings in (Ccam(starts=1, recruitment="mean"), Ncam(starts=1, recruitment="mean")):
        seconds = []
        for n_years in (YEARS, 10 * YEARS):
            data, _ = simulated_stock(n_years)
            _, result = (fit(data, settings) for _ in range(2))
            assert result.converged, result.problem
            seconds.append(result.seconds)
            print(
                f"{settings.family:8}{n_years:5}{result.n_states:8}{result.seconds:9.2f}"
                f"{result.seconds / seconds[0]:7.1f}"
            )
