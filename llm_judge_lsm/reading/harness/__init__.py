"""`Verdicts`, with which a plugin turns the log of an eval harness into the verdict table."""
