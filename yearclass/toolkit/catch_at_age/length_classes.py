"""The lengths at which fish were counted, and the classes that keys and tables use."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from yearclass.toolkit.age_length_key import Rounding, length_class
from yearclass.toolkit.smoothers import Floats

_FINEST_MM = 0.5


@dataclass(frozen=True)
class Ruler:
    """The marks to which lengths were recorded, as far as they divide the classes."""

    first_mm: float
    step_mm: float
    width_mm: float
    rounding: Rounding

    @classmethod
    def of(cls, length_mm: ArrayLike, width_mm: float, rounding: Rounding) -> Self:
        """
        >>> ruler = Ruler.of([305, 315, 335], width_mm=10, rounding="nearest")
        >>> ruler.first_mm, ruler.step_mm, ruler.classes([300, 309])
        (5.0, 10.0, array([305., 305.]))
        """
        marks = np.unique(np.rint(np.asarray(length_mm) / _FINEST_MM)).astype(int)
        step = int(np.gcd.reduce([round(width_mm / _FINEST_MM), *np.diff(marks)]))
        first = int(marks[0]) % step if marks.size else 0
        return cls(first * _FINEST_MM, step * _FINEST_MM, width_mm, rounding)

    def marks(self, length_mm: ArrayLike) -> Floats:
        beyond = np.asarray(length_mm, dtype=float) - self.first_mm
        return self.first_mm + length_class(beyond, self.step_mm, self.rounding)

    def classes(self, length_mm: ArrayLike) -> Floats:
        """By way of the marks, so that finely measured fish fall where the counted ones do."""
        beyond = self.marks(length_mm) - self.first_mm
        return self.first_mm + length_class(beyond, self.width_mm, self.rounding)

    def middles(self, length_mm: ArrayLike) -> Floats:
        """The mean true length of fish so recorded."""
        return np.asarray(np.add(length_mm, self.step_mm / 2 if self.rounding == "down" else 0.0))
