"""The censored catch assessment model of DFO Res. Doc. 2022/045."""

from yearclass.models.ccam.model import Ccam

__all__ = ["Ccam"]
