"""How well the full NCAM recovers a simulated stock with tags, prey and predators.

    python benchmarks/cod_recovery.py [--small] [--stocks N]

At full size a stock has 67 years, 15 ages, 530 experiments and 250,000 tags.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import example_data
import numpy as np
import polars as pl

from yearclass.models.fitting import fit

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.models.ncam.simulated_cod import FULL, SMALL, Simulated


def recovered(size, seed):
    stock = Simulated(size, np.random.default_rng(seed))
    with tempfile.TemporaryDirectory() as scratch:
        stock.write(Path(scratch))
        data, models = example_data.load(scratch)
    began = time.process_time()
    result = fit(data, models["full"])
    print(
        f"stock {seed}: {result.n_observations:,} observations, {result.n_parameters} parameters, "
        f"{time.process_time() - began:.0f} CPU s. {result.problem}",
        flush=True,
    )
    return stock, result


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true")
    parser.add_argument("--stocks", type=int, default=1)
    arguments = parser.parse_args()
    size = SMALL if arguments.small else FULL
    fits = [recovered(size, seed) for seed in range(1, arguments.stocks + 1)]
    fits = [(stock, result) for stock, result in fits if result.converged]
    if sys.platform == "linux":
        import resource

        print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB")
    print(f"\n{'quantity':34}{'in 95%':>8}{'median error':>14}")
    for quantity in fits[0][0].truth:
        inside, error = np.mean([x.coverage(y.estimates, quantity) for x, y in fits], axis=0)
        print(f"{quantity:34}{inside:8.0%}{error:14.0%}")
    errors = pl.concat(stock.parameter_errors(result.parameters) for stock, result in fits)
    kind = pl.col("parameter").str.replace(r"log_reporting_.*", "log_reporting (experiments)")
    table = errors.group_by(kind, maintain_order=True).agg(
        (pl.col("z").abs() < 1.96).mean(), pl.col("true", "estimate").median(), mean_z=pl.mean("z")
    )
    print(f"\n{'parameter':34}{'in 95%':>8}{'true':>8}{'median':>8}{'mean z':>8}")
    for name, inside, true, estimate, z in table.rows():
        print(f"{name:34}{inside:8.0%}{true:8.2f}{estimate:8.2f}{z:8.2f}")
