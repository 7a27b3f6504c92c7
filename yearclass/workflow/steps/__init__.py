"""The `[derive.*]` steps. Each module here defines one `STEP`, and is found by that alone."""
