"""What every family of models takes and gives."""

from abc import abstractmethod
from dataclasses import dataclass

from pydantic import Field

from yearclass.models.data import StockData
from yearclass.models.laplace.expression import Expression, Integers
from yearclass.models.laplace.model import Model
from yearclass.models.population import Population
from yearclass.models.recruitment import Form, Recruitment
from yearclass.sections import Section

MAX_STARTS = 10_000


@dataclass(frozen=True)
class MortalityField:
    """The AR1 by AR1 deviations of log M, as projections need them."""

    #: Years by the stock's ages; 0 at an age that has none.
    deviations: Expression
    #: For each of the stock's ages, its place among the field's ages, or -1 for none.
    columns: Integers
    #: s, ra and ry of the covariance s^2 ra^|i| ry^|j| / ((1 - ra^2)(1 - ry^2)).
    log_sd: Expression
    age_correlation: Expression
    year_correlation: Expression


@dataclass(frozen=True)
class Assessment:
    """A declared model, with the expressions that advice and diagnostics read from it."""

    model: Model
    population: Population
    recruitment: Recruitment
    #: By age, the log standard deviation of the error in survival. None where survival is exact.
    survival_log_sd: Expression | None = None
    #: The random part of log M. None where M is known.
    mortality_field: MortalityField | None = None


class ModelSettings(Section):
    """The keys of `[model.NAME]` that all families have."""

    description: str = ""
    """Shown in summaries and reports."""
    on_request: bool = False
    """Fit this model only when it is named. Not inherited through `extends`."""
    starts: int = Field(default=40, ge=1, le=MAX_STARTS)
    """How many starts the search for the best optimum makes: a few from afar, and the rest from
    around the best so far."""
    seed: int = Field(default=1, ge=0)
    """Of the random starts."""
    fixed: dict[str, float] = Field(default_factory=dict)
    """Parameters to hold at a value, by their names in `result.parameters`."""
    indices: tuple[str, ...] | None = None
    """The series of `model.indices` to fit. Default: all."""
    recruitment: Form = "beverton_holt"
    """The form of expected recruitment."""
    recruitment_breaks: tuple[int, ...] = ()
    """Years in which a random walk of recruits starts afresh, or their mean changes."""

    @abstractmethod
    def declare(self, data: StockData) -> Assessment:
        """The family's model of `data`, with every parameter free."""

    def build(self, data: StockData) -> Assessment:
        assessment = self.declare(data)
        assessment.population.report(assessment.model)
        for name, value in self.fixed.items():
            assessment.model.fix(name, value)
        return assessment
