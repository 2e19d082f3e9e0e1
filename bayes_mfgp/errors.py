"""The two errors and the one warning that the package raises on purpose."""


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
