"""A preset's tests on a record: `COLUMN`, `COLUMN=REGEX` and `COLUMN!=REGEX`."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from streams.formats.errors import BadFile, quoted
from streams.formats.paths import Row, lookup

NULLS = ("\\N", "NULL")
_CONDITION = re.compile(r"(.+?)(?:(!?=)(.*))?", re.DOTALL)
_TESTED_CHARACTERS = 1000


class Condition(NamedTuple):
    columns: tuple[str, ...]  # the first that has a value is tested
    pattern: re.Pattern[str] | None
    negated: bool

    def holds(self, row: Row) -> bool:
        """A missing value is tested as an empty text, and a list by any of its values."""
        for column in self.columns:
            value = lookup(row, column)
            if value is not None and value != "" and value not in NULLS:
                break
        else:
            value = ""
        if self.pattern is None:
            return value not in ("", [], {})
        parts = value if isinstance(value, list) else [value]
        return any(self.pattern.fullmatch(_written(part)) for part in parts) != self.negated

    def renamed(self, spelling: Callable[[str], str]) -> "Condition":
        return self._replace(columns=tuple(map(spelling, self.columns)))


def as_text(value: object) -> str:
    """With 12.0 as 12, which pandas makes of it once a column has a gap."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _written(value: Any) -> str:
    return "" if isinstance(value, dict | list) else as_text(value)[:_TESTED_CHARACTERS].strip()


@lru_cache(maxsize=1024)
def condition(text: str) -> Condition:
    """
    >>> condition("type!=post|reply").holds({"type": "join"}), condition("a|b").holds({"a": "", "b": 0})
    (True, True)
    """
    parts = _CONDITION.fullmatch(text)
    try:
        pattern = re.compile(parts[3], re.DOTALL | re.IGNORECASE) if parts and parts[2] else None
    except re.error as error:
        raise BadFile(f"the condition {quoted(text)} has a faulty pattern: {error}") from None
    if parts is None:
        raise BadFile("a condition is empty")
    return Condition(tuple(column.strip() for column in parts[1].split("|")), pattern, parts[2] == "!=")
