"""The families of models, by the name that `family` takes in `yearclass.toml`."""

from yearclass.models.assessment import ModelSettings
from yearclass.models.ccam import Ccam
from yearclass.models.ncam import Ncam

FAMILIES: dict[str, type[ModelSettings]] = {"ccam": Ccam, "ncam": Ncam}
