"""Errors meant for users. Each carries its exit status, and its message names the file, cause and remedy."""


class OmrError(Exception):
    """The job could not be done."""

    exit_status = 1


class InputError(OmrError):
    """Wrong usage or input; nothing was done."""

    exit_status = 2
