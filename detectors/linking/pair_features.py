"""The features that the index alone can give, for one account and all its candidates in one compiled call."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from detectors.arrays import Floats, compiled, inner
from detectors.event import DAY
from detectors.linking import features as f
from detectors.linking import statistics as s
from detectors.linking.index import ROW, Entry, Survey
from detectors.linking.keys import EDIT, IDENTIFIER, ITEM, KEY, LINK, NAME, PASSAGE, SECTION, TAG, TERM

# A post at 21:00 also says something about 19:00 to 23:00.
_BLUR = np.array([0.07, 0.24, 0.38, 0.24, 0.07])
_PRIOR_VISITS = 3.0
# An identifier's evidence has fallen by a third of a nat when this long has passed between its two uses.
_IDENTIFIER_AGE = 30 * DAY
# From this share of named accounts, a missing name says that the account is not registered.
_NAMES_EXPECTED = 0.15
_FULL_TEXT, _BRIEF, _TEN_POSTS = np.log(26.0), 2.5, 2.2
# Someone who returns after a ban may have changed how and when they type. So there, style takes no more
# than this from a long text's agreement in words, and other hours count only so far against.
_DISGUISE, _CHANGED_HOURS = 1.5, -1.0
_SMALL_DOMAIN = 40.0
_RARE_NAME = 8.0
# Rows of the tally for one pair, which has a column for each kind of key.
_BEST, _SUM, _MATCHED, _OWN, _THEIRS = range(5)


def pair_features(
    entry: Entry, survey: Survey, others: Sequence[Entry], text: Floats, traits: bytes
) -> Floats:
    """A row for each of `others`. `text` has their standard scores in words and style, NaN if not scored."""
    everyone = [entry, *others]
    return _pair_features(
        np.frombuffer(b"".join([one.row() for one in everyone]), ROW),
        np.frombuffer(b"".join([one.keys for one in everyone]), KEY),
        np.array([survey.holders, survey.gaps], np.float64),
        text,
        np.frombuffer(traits),
    )


@compiled
def set_text(row: Floats, words: float, style: float, newer: float, older: float) -> None:
    """`newer` and `older` are the sizes of the two writings. If one is 0, text abstains. Call it last."""
    size = np.log1p(min(newer, older))
    words, style = (words, style) if size else (0.0, 0.0)
    length = min(size / _FULL_TEXT, 1.0) ** 2
    both = words + style
    if row[f.EVADED]:
        both += length * max(words - _DISGUISE - style, 0.0)
        row[f.HOURS] = max(row[f.HOURS], _CHANGED_HOURS)
    row[f.WORDS], row[f.STYLE], row[f.TEXT], row[f.TEXT_SIZE] = words, style, both, size
    row[f.LONG_WORDS], row[f.LONG_TEXT] = length * words, length * both
    row[f.FULL_TEXT] = min(max(size - _TEN_POSTS, 0.0), 1.0) * both
    row[f.UNWRITTEN], row[f.OLDER_TEXT] = not size, np.log1p(older) if size else 0.0
    row[f.FORMULA], row[f.EVADED_TEXT] = words / np.exp(size / 2), row[f.EVADED] * both
    row[f.BRIEF] = max(_BRIEF - size, 0.0) if size and not row[f.EVADED] else 0.0
    for place, feature in enumerate(f.DOUBLED):
        row[f.TEXTLESS + place] = 0.0 if size else row[feature]


@inner
def _hours(newer: Any, older: Any, traits: Floats) -> float:
    """The log likelihood ratio of the newer's hours under the older's habit. Visits are not independent."""
    visits = known = ratio = 0.0
    for hour in range(24):
        known += older.visits[hour]
    for hour in range(24):
        if newer.visits[hour]:
            own = usual = 0.0
            for step in range(5):
                near = (hour + step + 22) % 24
                own += _BLUR[step] * older.visits[near]
                usual += _BLUR[step] * traits[s.HOURS + near]
            ratio += newer.visits[hour] * np.log((own / usual + _PRIOR_VISITS) / (known + _PRIOR_VISITS))
            visits += newer.visits[hour]
    return ratio / max(visits, 1.0) ** 0.4  # type: ignore[no-any-return]


@inner
def _match(newer: Any, older: Any, holders: float, live_gap: float, case_size: int, traits: Floats) -> float:
    """What one shared key is worth. `holders` counts the accounts that have it, but for one of the two."""
    kind, gap = newer.kind, max(newer.first - older.last, older.first - newer.last, 0.0)
    if kind >= IDENTIFIER:
        # A ring's own accounts do not make its device common.
        strangers = max(holders - max(case_size - 1, 0), 1.0)
        value = 4 + 0.5 * np.log(max(traits[s.POPULATION], _SMALL_DOMAIN)) + traits[s.STRENGTHS + kind]
        value += 0.5 * np.log(min(newer.share, older.share)) - 0.5 * np.log1p(gap / _IDENTIFIER_AGE)
        return max(value - 2 * np.log(strangers), 0.0)
    if kind == NAME:
        # Among a few accounts, any part of a name is rare.
        return min(max(np.log(traits[s.POPULATION] / holders) - 2, 0.0) / _RARE_NAME, 1.0)
    if kind >= EDIT:
        return 1 / holders
    chance = holders / traits[s.HOLDINGS + kind]
    if kind == ITEM:
        chance += traits[s.CONTAGION] * 0.2 / (2 + min(gap, live_gap) / traits[s.PACE])
    returns = traits[s.RETURNS + kind]
    return np.log1p(returns * older.share / chance / (1 - returns))  # type: ignore[no-any-return]


@inner
def _key_features(row: Floats, tally: Floats, newer: int, traits: Floats) -> None:
    best, total, matched, keys = tally[_BEST], tally[_SUM], tally[_MATCHED], tally[newer]
    row[f.ITEMS], row[f.MORE_ITEMS] = best[ITEM], np.log1p(max(total[ITEM] - best[ITEM], 0.0))
    row[f.OTHER_ITEMS] = traits[s.RETURNS + ITEM] * np.log1p(keys[ITEM] - matched[ITEM])
    for kind, feature in ((SECTION, f.SECTIONS), (TAG, f.TAGS)):
        if tally[_OWN, kind] and tally[_THEIRS, kind]:
            row[feature] = (total[kind] + keys[kind] * np.log1p(-traits[s.RETURNS + kind])) / keys[
                kind
            ] ** 0.5
    row[f.LINKS], row[f.EDITS], row[f.PASSAGES] = best[LINK], total[EDIT], best[PASSAGE]
    row[f.TERMS] = total[TERM]
    if matched[NAME]:
        row[f.NAME_OVERLAP] = 2 * total[NAME] / (tally[_OWN, NAME] + tally[_THEIRS, NAME])
        row[f.NAME_RARITY] = total[NAME] * best[NAME] ** 2
    for kind in range(IDENTIFIER, s.KINDS, 2):
        value = max(best[kind], best[kind + 1])  # an address and its network are one fact
        row[f.MORE_IDENTIFIERS] = max(row[f.MORE_IDENTIFIERS], min(value, row[f.IDENTIFIERS]))
        row[f.IDENTIFIERS] = max(row[f.IDENTIFIERS], value)
        if tally[_OWN, kind] and tally[_THEIRS, kind] and not matched[kind] + matched[kind + 1]:
            row[f.OTHER_IDENTIFIERS] += 1


@inner
def _account_features(row: Floats, newer: Any, older: Any, traits: Floats) -> None:
    """Nothing here may read the newer account's ban: groups are banned together, so it tells the answer."""
    pace = traits[s.PACE]
    row[f.HOURS] = _hours(newer, older, traits)
    row[f.GAP] = np.log1p(max(newer.first - older.last, 0.0) / pace)
    row[f.START_GAP] = np.log1p((newer.first - older.first) / pace)
    row[f.IDLE] = np.log1p(abs(newer.last - older.last) / pace)
    row[f.SUCCESSION] = older.last <= newer.first
    row[f.OVERLAP] = 0.0 if row[f.SUCCESSION] else row[f.START_GAP]
    if older.ban_start <= newer.first < older.ban_end:
        row[f.EVADED], row[f.BAN_GAP] = 1, np.log1p((newer.first - older.ban_start) / traits[s.BAN_PACE])
        row[f.WATCHED] = np.log1p(traits[s.WATCHED])
    elif newer.first < older.ban_start < older.ban_end:
        row[f.BANNED_SINCE] = 1
    row[f.CASE_SIZE] = np.log(max(older.case_size, 1))
    row[f.NEWER_SIZE], row[f.OLDER_SIZE] = np.log1p(max(newer.events, 1)), np.log1p(max(older.events, 1))
    row[f.POPULATION] = np.log(max(traits[s.POPULATION] / _SMALL_DOMAIN, 1.0))
    if traits[s.NAMED] >= _NAMES_EXPECTED:
        row[f.UNNAMED] = 2 - newer.named - older.named


@compiled
def _pair_features(accounts: Any, keys: Any, survey: Floats, text: Floats, traits: Floats) -> Floats:
    rows, tally = np.zeros((len(accounts) - 1, f.WIDTH)), np.zeros((5, s.KINDS))
    own = accounts[0]
    for i in range(own.keys):
        tally[_OWN, keys[i].kind] += 1
    end = own.keys
    for place in range(len(rows)):
        other, row, i = accounts[place + 1], rows[place], 0
        start, end = end, end + other.keys
        is_newer = own.first >= other.first
        newer, older = (own, other) if is_newer else (other, own)
        for kind in range(s.KINDS):
            tally[_BEST, kind] = tally[_SUM, kind] = tally[_MATCHED, kind] = tally[_THEIRS, kind] = 0
        for j in range(start, end):
            kind = keys[j].kind
            tally[_THEIRS, kind] += 1
            while i < own.keys and keys[i].hash < keys[j].hash:
                i += 1
            if i < own.keys and keys[i].hash == keys[j].hash:
                a, b = (keys[i], keys[j]) if is_newer else (keys[j], keys[i])
                value = _match(a, b, max(survey[0, i], 1.0), survey[1, i], older.case_size, traits)
                tally[_BEST, kind] = max(tally[_BEST, kind], value)
                tally[_SUM, kind] += value
                tally[_MATCHED, kind] += 1
        _key_features(row, tally, _OWN if is_newer else _THEIRS, traits)
        _account_features(row, newer, older, traits)
        scored = not np.isnan(text[place, 0])
        set_text(row, text[place, 0], text[place, 1], newer.written * scored, older.written)
    return rows
