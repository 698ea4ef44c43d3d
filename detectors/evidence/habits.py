"""The habits that two accounts share, and those in which they differ, as sentences with counts.

Every count is of posts, among an account's latest, whose own text shows the habit. The sentences
illustrate a weight and do not make it: a link is scored on far more than the few habits named.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from math import log
from typing import Literal

from msgspec import Struct

from detectors.event import Post
from detectors.evidence import catalogue
from detectors.evidence.catalogue import PHRASE, Key
from detectors.evidence.own_text import own_text, pasted_lines
from detectors.evidence.rates import HabitRates
from detectors.evidence.words import is_wording
from detectors.evidence.writing import Writing

__all__ = ["POSTS_READ", "Habit", "HabitComparison", "HabitRates", "Usage", "compare_habits"]

Heading = Literal["style", "words", "contrary"]

POSTS_READ = 20
SHOWN: dict[Heading, int] = {"style": 3, "words": 2, "contrary": 2}
# The least log likelihood ratio, on each side, that is worth a sentence. There are thousands of words
# to choose from, and some dozens of ways to type. On a forum, these name a word for 6-11% of
# strangers and for 35-59% of one person's accounts.
_NOTABLE: dict[Heading, float] = {"style": 1.0, "words": 4.5, "contrary": 3.5}
# In this many posts, something done once is no habit.
_ONCE_IS_CHANCE = 6
# A contrary habit is in at least this share of one account's posts, and at most that of the other's.
_OFTEN, _SELDOM = 0.4, 0.1
# Commoner words differ with what a post is for, such as asking or answering.
_PERSONAL_WORD = 0.03
_SIGNATURE = "SIGNATURE"


class Usage(Struct, frozen=True):
    """One account's use of a habit: in `count` of the `posts` read."""

    count: int
    posts: int
    latest: bool  # the account has more posts than were read
    excerpt: str  # "" if `count` is 0

    def __str__(self) -> str:
        if self.posts == 1:
            return "its one post" if self.count else "0 of 1 posts"
        return f"{self.count} of {'its last ' * self.latest}{self.posts} posts"


class Habit(Struct, frozen=True):
    """A habit that the evidence names. `str` gives its label."""

    heading: Heading
    key: Key
    label: str  # a verb phrase, such as "put two spaces after a full stop"
    newer: Usage
    older: Usage
    usual: str  # its share of the domain's posts: "about 12%", "under 1%", or "" if not known
    copied: frozenset[str] = frozenset()  # lines that were not counted: pastes and boilerplate

    def spans(self, text: str) -> list[tuple[int, int]]:
        """Where a post's text shows the habit, as slices of it, in order."""
        return sorted(catalogue.spans(self.key, own_text(text, self.copied)))

    def __str__(self) -> str:
        return self.label


class HabitComparison(Struct, frozen=True):
    """Each text is "" when there is nothing notable to say."""

    words: str = ""
    style: str = ""
    contrary: str = ""
    habits: tuple[Habit, ...] = ()


def compare_habits(rates: HabitRates, newer: Sequence[Post], older: Sequence[Post]) -> HabitComparison:
    """Name the most telling habits in two accounts' posts, which are given oldest first.

    >>> found = compare_habits(HabitRates(), [Post(9, "No idea, I dont...")], [Post(1, "Try it again...")])
    >>> found.style  # doctest: +NORMALIZE_WHITESPACE
    'Both end posts with “...”: the newer in its one post (“No idea, I dont...”),
    the older in its one post (“Try it again...”).'
    """
    written = [[post for post in posts if post.text] for posts in (newer, older)]
    if not all(written):
        return HabitComparison()
    texts = [[post.text for post in posts[-POSTS_READ:]] for posts in written]
    copied = frozenset(pasted_lines(*texts) | rates.boilerplate_lines(chain(*texts)))
    a, b = (Writing(posts[-POSTS_READ:], copied) for posts in written)
    cut = [len(posts) > POSTS_READ for posts in written]
    told: set[str] = set()
    named: dict[Heading, list[Habit]] = {}
    found: dict[Heading, Ranked] = {
        "style": _shared_typing(rates, a, b),
        "words": _shared_words(rates, a, b),
        "contrary": _contrary(rates, a, b),
    }
    for heading, ranked in found.items():
        named[heading] = []
        if heading == "contrary":
            # Two may agree in one way of ending a post, and differ in another.
            told -= catalogue.FAMILIES
        for key in _best_first(ranked, _NOTABLE[heading]):
            if len(named[heading]) == SHOWN[heading]:
                break
            if told & (about := catalogue.subjects(key)):
                continue
            examples = a.example(key), b.example(key)
            if examples[0].later_line == examples[1].later_line != "":
                # A signature block is one habit, whatever words and marks it holds.
                about.add(_SIGNATURE)
            if told.isdisjoint(about):
                told |= about
                one, other = (
                    Usage(len(writing.showing(key)), writing.size, latest, example.excerpt)
                    for writing, latest, example in zip((a, b), cut, examples, strict=True)
                )
                label = catalogue.label(key, *(example.typed for example in examples))
                named[heading].append(Habit(heading, key, label, one, other, rates.usual(key), copied))
    return HabitComparison(
        words=_agreement(named["words"]),
        style=_agreement(named["style"]),
        contrary=" ".join(map(_difference, named["contrary"])),
        habits=tuple(chain(*named.values())),
    )


def _least(writing: Writing) -> int:
    return 2 if writing.size >= _ONCE_IS_CHANCE else 1


# A habit, the log likelihood ratio that must be notable, and the figure by which it is ranked.
Ranked = Iterator[tuple[Key, float, float]]


def _best_first(ranked: Ranked, notable: float) -> list[Key]:
    """Of habits that rank alike, the longest comes first: it is the whole of which the others are parts."""
    rows = sorted((-round(rank, 1), -len(key[1]), key) for key, ratio, rank in ranked if ratio >= notable)
    return [key for *_, key in rows]


def _surprise(count: int, posts: int, rate: float) -> float:
    """The log likelihood ratio of the account's own rate to another rate."""
    outcomes = ((count, rate), (posts - count, 1 - rate))
    return sum(n * log(n / posts / expected) for n, expected in outcomes if n)


def _shared(key: Key, rate: float, *uses: tuple[int, int]) -> tuple[Key, float, float]:
    weaker, stronger = sorted(_surprise(k, n, rate) if k > 2 * rate * n or k == n else 0 for k, n in uses)
    return key, weaker, (weaker * stronger) ** 0.5


def _shared_typing(rates: HabitRates, a: Writing, b: Writing) -> Ranked:
    for key in a.typing.keys() & b.typing.keys():
        if a.typing[key] >= _least(a) and b.typing[key] >= _least(b):
            yield _shared(key, rates.rate(key), (a.typing[key], a.size), (b.typing[key], b.size))


def _shared_words(rates: HabitRates, a: Writing, b: Writing) -> Ranked:
    """Words come with a thread's subject, so each thread counts once, and one that both are in not at all."""
    if rates.is_foreign(min(a.phrases, b.phrases, key=len)):
        return
    least = _least(a), _least(b)
    for phrase in a.phrases.keys() & b.phrases.keys():
        if a.phrases[phrase] < least[0] or b.phrases[phrase] < least[1] or not is_wording(phrase):
            continue
        key = PHRASE, phrase
        rate = rates.rate(key)
        if (
            _shared(key, rate, (a.phrases[phrase], a.size), (b.phrases[phrase], b.size))[1]
            >= _NOTABLE["words"]
        ):
            first, second = a.threads(key), b.threads(key)
            yield _shared(key, rate, (len(first - second), a.size), (len(second - first), b.size))


def _contrary(rates: HabitRates, a: Writing, b: Writing) -> Ranked:
    for one, other in ((a, b), (b, a)):
        often = max(3, _OFTEN * one.size)
        uses = [(key, count, other.typing[key]) for key, count in one.typing.items() if count >= often]
        uses += [
            (key, count, other.phrases[phrase])
            for phrase, count in one.phrases.items()
            if count >= often
            and rates.rate(key := (PHRASE, phrase)) < _PERSONAL_WORD
            and len(one.threads(key)) >= often
            and is_wording(phrase)
        ]
        for key, count, fewer in uses:
            if fewer <= _SELDOM * other.size and not other.hides(key):
                pooled = (count + fewer) / (one.size + other.size)
                ratio = _surprise(count, one.size, pooled) + _surprise(fewer, other.size, pooled)
                yield key, ratio, ratio


def _agreement(habits: Iterable[Habit]) -> str:
    return " ".join(
        f"Both {habit}: the newer in {habit.newer} (“{habit.newer.excerpt}”),"
        f" the older in {habit.older} (“{habit.older.excerpt}”)"
        f"{habit.usual and f'; {habit.usual} of posts here do'}."
        for habit in habits
    )


def _difference(habit: Habit) -> str:
    (name, one), (other_name, other) = sorted(
        (("newer", habit.newer), ("older", habit.older)), key=lambda side: -side[1].count / side[1].posts
    )
    return (
        f"Only the {name} tends to {habit}: in {one} (“{one.excerpt}”), against {other} for the {other_name}."
    )
