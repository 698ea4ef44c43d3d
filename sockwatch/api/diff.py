"""How the alerts of two replays differ."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from msgspec import Struct

from detectors.alert import Alert
from streams.cases.alert_files import read_alerts

# Probabilities are shown to two decimals.
TOLERANCE = 0.01


class Difference(Struct, frozen=True):
    change: Literal["removed", "added", "changed"]
    fields: tuple[str, ...]  # those that changed
    before: Alert | None
    after: Alert | None


class AlertDiff(Struct, frozen=True):
    differences: tuple[Difference, ...]  # removed, added and then changed, each in its file's order
    same: int


def diff_alerts(
    before: Path | str | Iterable[Alert], after: Path | str | Iterable[Alert], tolerance: float = TOLERANCE
) -> AlertDiff:
    """Match two files or lists of alerts by id, which depends only on whom an alert is about.

    An alert has changed if its kind, order of accounts, time or case did, or its probability by more than
    `tolerance`. Evidence is not compared. Of an alert that is repeated, the first counts.
    """
    old, new = _by_id(before), _by_id(after)
    changes = {id_: _changes(old[id_], new[id_], tolerance) for id_ in new if id_ in old}
    differences = [
        *(Difference("removed", (), alert, None) for id_, alert in old.items() if id_ not in new),
        *(Difference("added", (), None, alert) for id_, alert in new.items() if id_ not in old),
        *(Difference("changed", fields, old[id_], new[id_]) for id_, fields in changes.items() if fields),
    ]
    return AlertDiff(tuple(differences), sum(not fields for fields in changes.values()))


def _by_id(alerts: Path | str | Iterable[Alert]) -> dict[str, Alert]:
    found: dict[str, Alert] = {}
    for alert in read_alerts(alerts) if isinstance(alerts, Path | str) else alerts:
        found.setdefault(alert.id, alert)
    return found


def _changes(old: Alert, new: Alert, tolerance: float) -> tuple[str, ...]:
    fields = [
        name for name in ("kind", "accounts", "time", "case") if getattr(old, name) != getattr(new, name)
    ]
    # Rounded, or 0.96 - 0.95 would exceed 0.01.
    moved = round(abs(old.probability - new.probability), 12) > tolerance
    return ("probability", *fields) if moved else tuple(fields)
