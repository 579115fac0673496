"""The errors and the warning that tep raises on purpose."""


class TepError(Exception):
    """A failure with a message fit to show; `exit_code` is what the command line returns for it."""

    exit_code = 3


class InputError(TepError, ValueError):
    """Bad input or usage. The message names the file, row, column and cause."""

    exit_code = 2


class EngineError(TepError, RuntimeError):
    """The engine or a solver is missing or failed."""

    exit_code = 3


class TepWarning(UserWarning):
    """Input that is accepted but may not mean what its author thinks."""
