"""The one error that `scoring` raises for users. Its message names the file, the cause and the remedy."""


class ScoringError(ValueError):
    """A template, a table or an answer is not valid."""

    exit_status = 2
