"""Failures and warnings."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class Error(Exception):
    """A failure, with its cause, place and remedy. `code` is a word such as `usage`, `not_found` or `bad_sql`."""

    def __init__(self, message: str, code: str = "usage") -> None:
        super().__init__(message)
        self.code = code


class DataWarning(UserWarning):
    """Something to know before trusting an answer."""


def warn(messages: Iterable[str]) -> None:
    """Warns at the line of the caller's own code."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=level)
