"""`[advice.*]`."""

from yearclass.sections import Section


class AdviceSettings(Section):
    """`[advice]`."""
