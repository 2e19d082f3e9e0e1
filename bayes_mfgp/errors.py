"""The two errors and the one warning that the package raises on purpose."""

import inspect
import warnings


class InputError(ValueError):
    """The caller's data, file or argument is wrong. The message names the cause.

    Example:
        >>> issubclass(mf.InputError, ValueError)
        True
    """


class FitError(RuntimeError):
    """Inference failed. The message says how, and what to try.

    Example:
        >>> issubclass(mf.FitError, RuntimeError)
        True
    """


class DataWarning(UserWarning):
    """The call went ahead, but something in the data or the points deserves a look.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("ignore", mf.DataWarning)
    """


def warn(message: str) -> None:
    """Issues a DataWarning that points at the first line outside this package."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("bayes_mfgp."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, DataWarning, stacklevel=depth)
