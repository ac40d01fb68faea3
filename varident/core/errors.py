"""The package's own error and warning."""

import sys
import warnings
from types import FrameType


class InfeasibleError(ValueError):
    """The arguments are valid, but the data cannot support the method."""


class VaridentWarning(UserWarning):
    """A result needs care. Its summary repeats the message."""


def caller() -> tuple[FrameType, int]:
    """Find the nearest frame outside the package, and how many calls up it is."""
    frame, depth = sys._getframe(1), 0
    while frame.f_back is not None and _is_ours(frame):
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def _is_ours(frame: FrameType) -> bool:
    # Doctests borrow a module's name, but not its file.
    in_package = frame.f_globals.get("__name__", "").split(".")[0] == "varident"
    return in_package and not frame.f_code.co_filename.startswith("<doctest")


def warn(message: str) -> str:
    """Warn at the user's line, and return the message for the result to keep."""
    warnings.warn(message, VaridentWarning, stacklevel=caller()[1] + 1)
    return message
