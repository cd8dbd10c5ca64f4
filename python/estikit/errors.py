"""The one error and the one warning that estikit raises about a user's input."""

import warnings


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """Input or a result that was accepted but deserves a look."""


def warn(message: str) -> None:
    """Issue a DataWarning. Commands print it and copy it to summary.json and the report."""
    warnings.warn(message, DataWarning, stacklevel=3)
