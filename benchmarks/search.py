"""The default search against 40 independent random starts, on mackerel with 0 to 7 years removed.

    python benchmarks/search.py [PROJECT]

Without a project folder it uses the example. A negative gap means that the default did better.
"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import example_data

from yearclass.models.executor import Processes
from yearclass.models.fitting import fit
from yearclass.models.laplace.marginal import Marginal
from yearclass.models.laplace.starts import Start

RANDOM_STARTS = 40


def both_searches(data, settings, peel):
    shorter = data.until(data.stock.years[1] - peel)
    marginal = Marginal(settings.build(shorter).model)
    ends = [Start(settings.seed + 1, 1 + number).run(marginal) for number in range(RANDOM_STARTS)]
    return fit(shorter, settings), min(end.neg_log_lik for end in ends if not end.problem)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "stock"
        if sys.argv[1:]:
            shutil.copytree(sys.argv[1], folder, copy_function=shutil.copyfile)
            folder.chmod(0o700)
        else:
            example_data.copy_example("mackerel", folder)
        data, models = example_data.load(folder)
    print("model       peel    default     random     gap  optima")
    for name in ("published", "corrected"):
        results = Processes().map(partial(both_searches, data, models[name]), range(8))
        for peel, (default, random) in enumerate(results):
            gap = default.neg_log_lik - random
            print(
                f"{name:12}{peel:4}{default.neg_log_lik:11.3f}{random:11.3f}{gap:8.3f}"
                f"{default.optima.height:8}",
                flush=True,
            )
