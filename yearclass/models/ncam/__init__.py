"""The Northern cod assessment model of DFO Res. Docs. 2025/034 and 2025/035, for any stock."""

from yearclass.models.ncam.model import Ncam

__all__ = ["Ncam"]
