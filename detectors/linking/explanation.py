"""A judgement as sentences that a reviewer can check. Their weights add up to its log odds."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

import numpy as np

from detectors.alert import Evidence, rfc3339
from detectors.evidence.habits import HabitComparison, HabitRates, compare_habits
from detectors.linking import features as f
from detectors.linking import statistics as s
from detectors.linking.bans import evaded_ban
from detectors.linking.keys import EDIT, ITEM, LINK, SECTION, TAG, key_hash, uses
from detectors.linking.linker import Judgement, Linker
from detectors.linking.model import Additive
from detectors.linking.pair_features import set_text
from detectors.lpa.evidence import shared_terms
from detectors.nonverbal.likeness import EarlyLikeness
from detectors.nonverbal.variables import duration

# Log odds too small to be worth a sentence go in with the base rate.
_NEGLIGIBLE = 0.1
# A standard score that is about as usual for one person's two accounts as for strangers.
_NEUTRAL_SCORE = 1.5
_ALIKE_SCORE = 3.0
_NEUTRAL_GAP = 2.5
_SHOWN, _EXCERPT, _SPAN_HOURS = 3, 160, 6
_WORD = re.compile(r"\w+")
_LAST = ("rivals", "base_rate")


def explain(judgement: Judgement, linker: Linker) -> list[Evidence]:
    weights, words = _weights(judgement, linker.model.final), _Words(judgement, linker)
    found = [
        Evidence(signal.name, weight, words.signal(signal.name, weight))
        for signal, weight in judgement.signals
    ]
    for name, weight in weights.items():
        # What two accounts share is told even when it counts for nothing.
        if name not in _LAST and (abs(weight) >= _NEGLIGIBLE or words.always(name)):
            say: Callable[[float], str] = getattr(words, name)
            if summary := say(weight):
                found.append(Evidence(name, weight, summary))
    found.sort(key=lambda reason: -reason.weight)
    if words.habits.contrary:
        found.append(Evidence("contrary", 0.0, words.habits.contrary))
    if abs(weights["rivals"]) >= _NEGLIGIBLE:
        found.append(Evidence("rivals", weights["rivals"], words.rivals(weights["rivals"])))
    rest = judgement.log_odds - sum(reason.weight for reason in found)
    summary = f"Before any evidence: few such pairs among {len(linker.index):,} accounts are one person"
    return [*found, Evidence("base_rate", rest, summary)]


def _weights(judgement: Judgement, model: Additive) -> dict[str, float]:
    """Each signal's log odds above those of a pair of which it says nothing. The rest is the base rate."""
    row, neutral = judgement.row, np.zeros(f.WIDTH)
    # Two accounts picked at random are a good part of the domain's life apart.
    neutral[[f.GAP, f.START_GAP, f.IDLE]], neutral[f.SUCCESSION] = row[f.POPULATION] + _NEUTRAL_GAP, 1
    set_text(neutral, _NEUTRAL_SCORE, _NEUTRAL_SCORE, *np.expm1(row[[f.TEXT_SIZE, f.OLDER_TEXT]]))
    above = judgement.contributions - model.contributions(neutral[None])[0]
    weights: dict[str, float] = defaultdict(float)
    for feature, weight in zip(f.FEATURES, above.tolist(), strict=True):
        weights[feature.signal] += weight
    weights["ban"] += judgement.ban
    # What the two groups gain together goes to the one that earned it, and what they lose to the other.
    both = weights.pop("text")
    scores = np.maximum(np.sign(both) * (row[[f.WORDS, f.STYLE]] - _NEUTRAL_SCORE), 1e-3)
    weights["words"] += both * float(scores[0] / scores.sum())
    weights["style"] += both * float(scores[1] / scores.sum())
    # The groups overlap, so a discount on their sum is not held against one in which the two are alike.
    for name, other, group in (("words", "style", f.WORDS), ("style", "words", f.STYLE)):
        if row[group] >= _ALIKE_SCORE and weights[name] < 0 < weights[name] + weights[other]:
            weights[name], weights[other] = 0.0, weights[name] + weights[other]
    return weights


class _Words:
    """A method for each signal, which is given the signal's weight."""

    def __init__(self, judgement: Judgement, linker: Linker) -> None:
        self._judgement, self._linker, self._row = judgement, linker, judgement.row
        self._newer, self._older = judgement.newer.snapshot, judgement.older.snapshot

    @cached_property
    def habits(self) -> HabitComparison:
        if not self._row[f.TEXT_SIZE]:
            return HabitComparison()
        rates = self._linker.search.fit.habits if self._linker.search else HabitRates()
        return compare_habits(rates, self._newer.posts, self._older.posts)

    def always(self, name: str) -> bool:
        told = {
            "repeated_text": self._judgement.copied,
            "repeated_edit": self._row[f.EDITS],
            "identifiers": self._shared_identifiers,
            "ban": evaded_ban(self._newer, self._older) is not None,
            "signature": self._row[f.SIGNATURE],
        }
        return bool(told.get(name))

    def words(self, weight: float) -> str:
        return self._text(weight, self.habits.words, "choice of words", self._row[f.WORDS])

    def style(self, weight: float) -> str:
        return self._text(weight, self.habits.style, "punctuation, capitals and layout", self._row[f.STYLE])

    def hours(self, weight: float) -> str:
        windows = (np.arange(24)[:, None] + np.arange(_SPAN_HOURS)) % 24
        a, b = (np.array(account.hours)[windows].sum(axis=1) for account in (self._newer, self._older))
        usual = np.frombuffer(self._linker.statistics.traits)[s.HOURS : s.RETURNS][windows].sum(axis=1)
        first, second = a / max(self._newer.events, 1), b / max(self._older.events, 1)
        start = int(np.argmax(np.minimum(first, second) - usual if weight > 0 else first - second))
        return (
            f"From {start:02}:00 to {(start + _SPAN_HOURS) % 24:02}:00 UTC the newer made {a[start]:,} of "
            f"{self._counted(self._newer.events)}, and the older {b[start]:,} of "
            f"{self._counted(self._older.events)}; {usual[start]:.0%} of the activity here is in those hours"
        )

    def items(self, weight: float) -> str:
        return self._shared(ITEM, "Both were active in", "thread or page", weight)

    def sections(self, weight: float) -> str:
        return self._shared(SECTION, "Both were active in", "section", weight)

    def tags(self, weight: float) -> str:
        return self._shared(TAG, "Both have the tag", "tag", weight)

    def links(self, weight: float) -> str:
        return self._shared(LINK, "Both link to", "link", weight)

    def repeated_edit(self, weight: float) -> str:
        edits = (name.split(" ", 1) for _, name in self._in_common(EDIT)[:_SHOWN])
        named = ", ".join(f"“{item}” by {size} bytes" for size, item in edits)
        return named and f"Both changed {named}"

    def repeated_text(self, weight: float) -> str:
        copied = self._judgement.copied
        shown = copied if len(copied) <= _EXCERPT else copied[:_EXCERPT].rsplit(" ", 1)[0] + "…"
        return copied and (
            f"Both posted the same text, in whole or in part: “{shown}”. Anyone can paste, so it is not "
            "counted as their style"
        )

    def signature(self, weight: float) -> str:
        if not (search := self._linker.search) or not all(
            len(a.terms.keys) for a in (self._newer, self._older)
        ):
            return ""
        if weight <= -_NEGLIGIBLE:
            return "Their signatures, the terms that each over-uses and leaves out, are far apart"
        fit = search.fit
        terms = shared_terms(fit.baseline, self._newer.terms, self._older.terms, 10, fit.vocabulary).overused
        # What another reason tells is not told again, nor is a piece of a link or of pasted text.
        links = ["http https www", *(name for own in self._uses for name in own.get(LINK, ()))]
        others = [*map(str, self.habits.habits), *links, self._judgement.copied]
        told = set(_WORD.findall(" ".join(others).lower()))
        fresh = [word for word in terms if len(word) > 1 and not told.issuperset(_WORD.findall(word))]
        named = ", ".join(f"“{word}”" for word in fresh[:5])
        return named and f"Both signatures over-use {named}"

    def name(self, weight: float) -> str:
        return f"Their names are “{self._newer.name}” and “{self._older.name}”"

    def identifiers(self, weight: float) -> str:
        if self._shared_identifiers:
            return "; ".join(self._shared_identifiers[:_SHOWN]).replace("; Both", "; both")
        both = {used.kind for used in self._newer.identifiers} & {
            used.kind for used in self._older.identifiers
        }
        return f"They share no {' or '.join(sorted(kind for kind in both if not kind.endswith(s.NETWORK)))}"

    def timing(self, weight: float) -> str:
        newer, older = self._judgement.newer.entry, self._judgement.older.entry
        if older.last <= newer.first:
            return f"The newer began {duration(newer.first - older.last)} after the older was last seen"
        return (
            f"The newer began {duration(newer.first - older.first)} after the older, which was still active"
        )

    def ban(self, weight: float) -> str:
        newer, older = self._judgement.newer.entry, self._judgement.older.entry
        if not older.banned:
            return ""
        start = evaded_ban(self._newer, self._older)
        start = older.ban_start if start is None else start
        order, day = "after" if start <= newer.first else "before", rfc3339(start)[:10]
        return f"The newer began {duration(abs(newer.first - start))} {order} the older's ban of {day}"

    def case(self, weight: float) -> str:
        if not self._row[f.CASE_SIZE]:
            return ""
        others = round(float(np.expm1(self._row[f.CASE_SIZE])))
        linked = f"The older is already linked to {others} other account{'s' * (others > 1)}"
        text, keys = self._judgement.contributions[[f.CASE_TEXT, f.CASE_KEYS]]
        if max(text, keys) < _NEGLIGIBLE:
            return linked
        # It is not named: an alert is erased with its own two accounts, and with no third.
        way = "writes like" if text > keys else "is closer in timing, pages or identifiers to"
        return f"{linked}, and the newer {way} {'one of them' if others > 1 else 'that one'}"

    def replies(self, weight: float) -> str:
        if self._row[f.REPLIES]:
            return "One has replied to the other"
        return "They posted in the same conversations, where strangers pick up each other's words"

    def early_activity(self, weight: float) -> str:
        return self.signal(EarlyLikeness.name, weight)

    def signal(self, name: str, weight: float) -> str:
        if weight < 0:
            return f"In {name.replace('_', ' ')} they are less alike than one person's accounts usually are"
        signal = next(signal for signal, _ in self._linker.signals if signal.name == name)
        return signal.explain(self._newer, self._older)

    def rivals(self, weight: float) -> str:
        if weight > 0:
            return "No other account matches the newer as well"
        # A rival is not accused, so it is not named.
        return "Other accounts come close to matching one of them, so a likeness counts for less"

    def _text(self, weight: float, habits: str, what: str, score: float) -> str:
        if weight > 0 and habits:
            return habits
        if score <= _NEUTRAL_SCORE:
            return f"In {what} they are no more alike than many strangers are" if weight < 0 else ""
        degree = "far" if score >= 2 * _ALIKE_SCORE else "clearly" if score >= _ALIKE_SCORE else "somewhat"
        caveat = "though no one habit stands out" if weight > 0 else "but less so than one person usually is"
        return f"In {what} they are {degree} more alike than strangers, {caveat}"

    def _counted(self, events: int) -> str:
        return f"{events:,} {self._noun[:-1] if events == 1 else self._noun}"

    @cached_property
    def _noun(self) -> str:
        return "edits" if any(post.size_delta is not None for post in self._newer.posts) else "posts"

    @cached_property
    def _uses(self) -> list[dict[int, dict[str, tuple[int, float, float]]]]:
        return [uses(account) for account in (self._newer, self._older)]

    def _others(self, digest: int) -> int:
        holders = self._linker.index.holders(digest)
        return len(holders) - sum(account.account in holders for account in (self._newer, self._older))

    def _in_common(self, kind: int) -> list[tuple[int, str]]:
        """The rarest first, each with the number of other accounts that have it."""
        first, second = (own.get(kind, {}) for own in self._uses)
        return sorted((self._others(key_hash(kind, name)), name) for name in first.keys() & second.keys())

    def _shared(self, kind: int, opening: str, noun: str, weight: float) -> str:
        shared = self._in_common(kind)
        if not shared:
            return f"Their latest {self._noun} have no {noun} in common" if weight < 0 else ""
        if weight < 0:
            first, second = (len(own[kind]) for own in self._uses)
            return (
                f"Counting each {noun} in their latest {self._noun}, the newer has {first}, the older "
                f"{second}, and they share {len(shared)}"
            )
        if kind == LINK:
            # A link is known by its site too.
            shared = [one for one in shared if not any(name.startswith(f"{one[1]}/") for _, name in shared)]
        named = ", ".join(f"“{name}” ({_as_did(others)})" for others, name in shared[:_SHOWN])
        return f"{opening} {named}" + (f", and {len(shared) - _SHOWN} more" if len(shared) > _SHOWN else "")

    @cached_property
    def _shared_identifiers(self) -> list[str]:
        """The rarest of each kind. The values are keyed hashes, and are never shown."""
        theirs = {used.digest: used for used in self._older.identifiers}
        shared = sorted(
            (self._others(used.digest), used.kind, max(used.first - other.last, other.first - used.last, 0.0))
            for used in self._newer.identifiers
            if (other := theirs.get(used.digest))
        )
        sentences: dict[str, str] = {}
        for others, kind, gap in shared:
            family = kind.removesuffix(s.NETWORK)
            when = f"{duration(gap)} apart" if gap else "in the same period"
            what = f"{family} network" if family != kind else family
            sentences.setdefault(family, f"Both used the same {what}, {when} ({_as_did(others)})")
        return list(sentences.values())


def _as_did(others: int) -> str:
    return "no other account did" if not others else f"{others:,} other account{'s' * (others > 1)} did too"
