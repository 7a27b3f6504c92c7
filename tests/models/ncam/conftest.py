import numpy as np
import pytest

from tests.models.ncam.projects import loaded
from tests.models.ncam.simulated_cod import SMALL, Simulated


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """The truth, the `model.*` views of its files, and the model that fits all of them."""
    stock, folder = Simulated(SMALL, np.random.default_rng(1)), tmp_path_factory.mktemp("simulated")
    stock.write(folder)
    data, models = loaded(folder)
    return stock, data, models["full"]
