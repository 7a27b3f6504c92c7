"""One module for each part of the report. A part with nothing to show yields nothing."""
