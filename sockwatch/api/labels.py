"""Files that name accounts: labels for training, and lists of accounts known to be real."""

from pathlib import Path

from detectors.errors import SockwatchError
from streams.formats import values
from streams.formats.errors import BadEvent, quoted
from streams.formats.settings import InputSettings
from streams.formats.table import read_table

_COLUMNS = {
    "account": ("account_id", "user", "user_id", "username", "author", "id", "name"),
    "label": ("suspicious", "sockpuppet", "is_sockpuppet", "fake", "is_fake", "class", "target"),
    "domain": (),
}


class Labels:
    """Whether each listed account is suspicious. An entry with no domain holds in every domain."""

    def __init__(self, path: Path | str, settings: InputSettings | None = None, default: bool | None = None):
        """With `default`, a table may have no label column, and then every account has that label."""
        self._labels: dict[tuple[str, str], bool] = {}
        self._asked: set[tuple[str, str]] = set()
        optional = ("domain",) if default is None else ("domain", "label")
        rows = read_table(path, _COLUMNS, optional=optional, settings=settings)
        labels = [_flag(row.place, row.texts["label"]) for row in rows]
        if all(label is None for label in labels):
            labels = [default] * len(rows)
        for (place, cells, _), label in zip(rows, labels, strict=True):
            if label is None:
                continue
            if not cells["account"]:
                raise SockwatchError(f"{place}: the account is missing")
            if self._labels.setdefault((cells["domain"], cells["account"]), label) != label:
                raise SockwatchError(f"{place}: {quoted(cells['account'])} has the other label further up")
        if not self._labels:
            raise SockwatchError(f"{path} has no labelled accounts")

    def of(self, domain: str, account: str) -> bool | None:
        for key in ((domain, account), ("", account)):
            if key in self._labels:
                self._asked.add(key)
                return self._labels[key]
        return None

    def all_suspicious(self) -> bool:
        return all(self._labels.values())

    def unmatched(self) -> int:
        """How many entries `of` has never been asked about."""
        return len(self._labels) - len(self._asked)


def _flag(place: str, cell: str) -> bool | None:
    """None for a blank."""
    try:
        return values.flag(cell)
    except BadEvent:
        raise SockwatchError(f"{place}: a label is 1 or 0, not {quoted(cell)}") from None
