"""Scripts for those who work on yearclass. They are not installed."""
