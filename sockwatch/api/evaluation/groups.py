"""Reads the accounts known to be one person's, from a table or from JSON lists."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from msgspec import DecodeError, Struct, ValidationError, convert, json

from detectors.errors import SockwatchError
from detectors.evaluation.answers import Answers
from detectors.evaluation.census import Census, Who
from streams.formats.errors import BadFile
from streams.formats.settings import InputSettings
from streams.formats.table import read_table, read_text

_COLUMNS = {
    "account": ("account_id", "user", "user_id", "username", "sockpuppet", "alias", "author", "id", "name"),
    "group": ("group_id", "person", "person_id", "operator", "owner", "master", "case", "case_id", "cluster"),
    "domain": (),
}
_SHARED = "shared"
_ANY = ""  # as a domain: whichever has the account
Id = str | int


class Known(Struct, frozen=True):
    groups: list[list[Who]]
    shared: list[str] | None = None
    ordered: bool = False  # each group lists its original first

    def answers(self, census: Census) -> tuple[Answers, list[str]]:
        """The answers for one log, and the accounts named that it lacks. No group spans two domains."""
        homes = defaultdict(list)
        for who in census:
            homes[who.account].append(who)
        groups: list[list[Who]] = []
        for group in self.groups:
            parts = defaultdict(list)
            for domain, account in group:
                for who in homes.get(account, ()):
                    if domain in (_ANY, who.domain):
                        parts[who.domain].append(who)
            groups += parts.values()
        groups = [group for group in _joined(groups) if len(group) > 1]
        if not self.ordered:
            groups = [sorted(group, key=lambda who: (census[who].joined, who)) for group in groups]
        shared = None if self.shared is None else [w for name in self.shared for w in homes.get(name, ())]
        named = [*(who for group in self.groups for who in group), *(Who(_ANY, a) for a in self.shared or ())]
        absent = [w.account for w in named if not (w in census if w.domain else w.account in homes)]
        return Answers(groups, shared), list(dict.fromkeys(absent))


def read_groups(path: Path | str, settings: InputSettings) -> Known:
    known = _from_lists(path, settings) or _from_table(path, settings)
    if not known.groups:
        raise SockwatchError(f"{path} has no groups")
    return known


def _from_lists(path: Path | str, settings: InputSettings) -> Known | None:
    """None for a file that is not JSON, or whose JSON is a table's rows."""
    try:
        text = read_text(path, settings.encoding).strip()
    except BadFile:
        return None  # Parquet, or a fault that reading it as a table will name
    try:
        document = json.decode(text)
    except (DecodeError, RecursionError) as error:
        if "".join(text[:100].split()).startswith("[["):
            raise SockwatchError(f"{path}: {error}") from None
        return None
    parts: Any = {"groups": document} if isinstance(document, list) else document
    if not isinstance(parts, dict) or not all(isinstance(part, list) for part in parts.values()):
        return None
    if any(isinstance(entry, dict) for part in parts.values() for entry in part):
        return None
    groups, shared = [], None
    for name, part in parts.items():
        try:
            if name == _SHARED:
                shared = [str(account) for account in convert(part, list[Id])]
            else:
                # A list of plain ids is one group, named by its key.
                lists = part if any(isinstance(entry, list) for entry in part) else [part]
                groups += [[Who(_ANY, str(a)) for a in group] for group in convert(lists, list[list[Id]])]
        except ValidationError as error:
            raise SockwatchError(f"{path}: {name!r} must list account ids: {error}") from None
    return Known([group for group in groups if group], shared, ordered=True)


def _from_table(path: Path | str, settings: InputSettings) -> Known:
    groups = defaultdict(list)
    for place, cells, _ in read_table(path, _COLUMNS, optional=("domain",), settings=settings):
        if cells["group"] and not cells["account"]:
            raise SockwatchError(f"{place}: the account is missing")
        if cells["group"]:
            groups[cells["group"]].append(Who(cells["domain"], cells["account"]))
    return Known(list(groups.values()))


def _joined(groups: Sequence[list[Who]]) -> list[list[Who]]:
    """Groups that have an account in common are one person's."""
    from scipy.cluster.hierarchy import DisjointSet

    people = DisjointSet(who for group in groups for who in group)
    for first, *others in groups:
        for who in others:
            people.merge(first, who)
    joined = defaultdict(list)
    for who in people:
        joined[people[who]].append(who)
    return list(joined.values())
