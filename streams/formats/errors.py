"""The two ways input can be wrong: one record, which stops nothing, or a whole file."""

from typing import Literal

from detectors.errors import SockwatchError

Cause = Literal[
    "syntax", "encoding", "too_large", "too_deep", "missing", "time", "future", "value", "ambiguous"
]


class BadEvent(SockwatchError):
    """A record that cannot become an event."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause
        self.message = message


class Ambiguous(BadEvent):
    """A value with two readings. Other rows of its file may settle which is meant."""

    def __init__(self, message: str) -> None:
        super().__init__("ambiguous", message)


class BadFile(SockwatchError):
    """A file that cannot be read without a guess, or at all. None of it is used."""


class Damaged(BadFile):
    """A file that breaks off. What came before the break is good."""


class Oversized(BadFile):
    """An archive or a workbook that expands past a limit."""


class NoLog(BadFile):
    """A file or a table that holds no accounts' activity, as far as can be told. An archive may have such."""


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    shown = repr(value[:80] if isinstance(value, str | bytes) else value)
    return shown if len(shown) <= 60 else shown[:59] + "…"
