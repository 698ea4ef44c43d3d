"""Tables that are about accounts rather than by them: ban lists, moderators' logs and lists of users."""

import re

from streams.formats.column_names import BAN_ENDS, BAN_REASONS, BAN_TIMES, BANNED, MODERATORS, NAMES
from streams.formats.columns import KIND_WORDS
from streams.formats.samples import Sample
from streams.formats.settings import Preset

_OF_BANS = re.compile(r"(?<![a-z])(?:ban(?:s|ned|list)?|block(?:s|ed|list)|suspen(?:ded|sions?))(?![a-z])")
_OF_USERS = re.compile(r"(?:.*[\W_])?(?:users|members|accounts)")
_SANCTIONS = ("ban", "unban", *(word for word, kind in KIND_WORDS.items() if kind in ("ban", "unban")))
_REMARKS = ("comment", "note", "notes", "details", "message", "description")
_OTHER_TIMES = tuple(name for name in NAMES["time"] if name not in BAN_TIMES)


def list_preset(sample: Sample, name: str, kind: str | None) -> Preset:
    """What the columns and the table's name show of its kind; an empty preset for a table of activity."""
    name = name.lower()
    has_text = bool(sample.called(name for name in NAMES["text"] if name not in _REMARKS))
    is_activity = has_text or bool(sample.called((*NAMES["item"], *NAMES["rating"])))
    if kind == "ban":
        return _bans(sample)
    if kind or (is_activity and (has_text or sample.called(_OTHER_TIMES))):
        return Preset()
    for column in sample.called(NAMES["kind"]):
        words = {str(cell).lower() for cell in sample.cells(column)}
        if column == "kind" or (words and words <= {*KIND_WORDS, "post", "edit", "register"} - {*_SANCTIONS}):
            return Preset()
        if words.intersection(_SANCTIONS):
            return _moderators_log(sample, column, words)
    if _is_ban_list(sample, name):
        return _bans(sample)
    if _OF_USERS.fullmatch(name) and not sample.called(NAMES["text"]) and _lists_each_once(sample):
        return Preset(kind="register")
    return Preset()


def is_account_list(preset: Preset) -> bool:
    is_log = preset.map.get("text") == preset.map.get("id") == "" and bool(preset.skip)
    return preset.kind in ("ban", "unban", "register") or is_log


def _lists_each_once(sample: Sample) -> bool:
    return any(sample.distinct(column) == len(sample.rows) for column in sample.called(NAMES["account"])[:1])


def _is_ban_list(sample: Sample, name: str) -> bool:
    if _ban_times(sample):  # which an export of posts may also have, joined from its table of users
        others = sample.called(_OTHER_TIMES)
        return not others or (
            not sample.called(NAMES["text"]) and (_lists_each_once(sample) or "ban" in name)
        )
    marks = (
        sample.called(BAN_REASONS),
        sample.called(BAN_ENDS),
        sample.called((*MODERATORS[:4], *BANNED[:10])),
        _OF_BANS.search(name),
    )
    return sum(map(bool, marks)) >= 2 or (bool(marks[2] or marks[3]) and not sample.called(NAMES["text"]))


def _ban_times(sample: Sample) -> list[str]:
    """A column "banned" may hold a date, or just yes and no."""
    return [
        column
        for column in sample.called(BAN_TIMES)
        if column.lower() != "banned" or any(len(str(cell)) > 7 for cell in sample.cells(column))
    ]


def _columns(sample: Sample) -> dict[str, str]:
    ends = sample.called(BAN_ENDS)
    found = {
        "account": sample.called((*BANNED[:5], *BANNED[6:], *(n for n in NAMES["account"] if n != "by")))[:1],
        "time": _ban_times(sample)[:1],
        "reason": sample.called((*BAN_REASONS, *_REMARKS))[:1],
        "until": ends,
    }
    # The table's ids are numbered apart from the posts', and one that is shared would make a ban a repeat.
    return {key: "|".join(columns) for key, columns in found.items() if columns} | {"id": "", "text": ""}


def _bans(sample: Sample) -> Preset:
    """Of a table of all users, only those with a time of their ban."""
    unbanned = [f"{column}=" for column in _ban_times(sample)[:1] if sample.called(_OTHER_TIMES)]
    return Preset(kind="ban", map=_columns(sample), skip=tuple(unbanned))


def _moderators_log(sample: Sample, column: str, words: set[str]) -> Preset:
    """Warnings and mutes are no account's activity. A log of all kinds of event is left as it is."""
    if words <= {*KIND_WORDS, "post", "edit", "register", "ban", "unban"} and not sample.called(BANNED):
        ends = "|".join(sample.called(BAN_ENDS))
        return Preset(map={"until": ends} if ends else {})
    if words & {"post", "edit", "comment", "message", "reply"}:
        return Preset()
    return Preset(map=_columns(sample) | {"kind": column}, skip=(f"{column}!={'|'.join(_SANCTIONS)}",))
