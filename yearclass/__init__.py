"""Fish stock assessment, from raw records to advice."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from yearclass.errors import DatabaseError, DataError, FitError, SettingsError, YearclassError

if TYPE_CHECKING:
    from yearclass.workflow.project import Project
    from yearclass.workflow.summary import Summary

__version__ = "0.1.0"
__all__ = [
    "DataError",
    "DatabaseError",
    "FitError",
    "Project",
    "SettingsError",
    "Summary",
    "YearclassError",
]

#: Imported on first use, so that the command line starts at once.
_LAZY = {"Project": "yearclass.workflow.project", "Summary": "yearclass.workflow.summary"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'yearclass' has no attribute '{name}'")
    return getattr(import_module(_LAZY[name]), name)
