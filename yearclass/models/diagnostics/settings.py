"""`[check]`."""

from yearclass.sections import Section


class CheckSettings(Section):
    """`[check]`."""
