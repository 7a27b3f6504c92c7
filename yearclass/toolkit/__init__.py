"""Pure calculations that turn raw records into model inputs."""
