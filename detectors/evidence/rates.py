"""How usual each habit is in a domain."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from math import floor
from typing import Self
from zlib import crc32

from msgspec import Struct

from detectors.evidence.catalogue import KINDS, PHRASE, Key, typing_habits
from detectors.evidence.own_text import own_text, templates
from detectors.evidence.words import phrases
from detectors.snapshot import Snapshot

# These bound the time of a fit and the size of its result.
MAX_ACCOUNTS, MAX_POSTS, POSTS_EACH, MAX_HABITS = 300, 1_800, 20, 8_192
# What fewer accounts wrote could be one person's name, and is not kept even as a hash.
MIN_ACCOUNTS = 3
# A line that this many accounts post is the platform's, or everyone's.
BOILERPLATE_ACCOUNTS = 5
# From a smaller sample, no share is stated.
MIN_POSTS = 30
_FOREIGN = 0.4  # of the usual coverage
_GUESS_WEIGHT = 5  # posts
# What most writers do, wherever they are.
_COMMON = {("ending", "."), ("ending", "。"), ("ending", "।")} | {
    (name, "") for name in ("no_ending", "small_start", "exclamation", "blank_line", "brackets")
}


class HabitRates(Struct, frozen=True):
    """Counts from a sample of posts, by the hash of each habit."""

    posts: int = 0
    counts: dict[int, int] = {}  # the posts that show a habit
    unlisted: int = 0  # the most posts that show any habit left out of `counts`
    boilerplate: frozenset[int] = frozenset()  # line templates
    coverage: float = 0.0  # the share of all uses of words that are in `counts`

    @classmethod
    def fit(cls, sample: Sequence[Snapshot]) -> Self:
        """Count in each account's latest few posts, so that heavy writers do not set the norm."""
        written = ([post.text for post in account.posts if post.text] for account in sample)
        writers = list(islice(filter(None, written), MAX_ACCOUNTS))
        each = min(POSTS_EACH, MAX_POSTS // max(len(writers), 1))
        accounts = [[(text, templates(text)) for text in texts[-each:]] for texts in writers]
        lines = Counter(
            chain.from_iterable({t for _, found in posts for t in found.values()} for posts in accounts)
        )
        boilerplate = frozenset(t for t, users in lines.items() if users >= BOILERPLATE_ACCOUNTS)
        uses, users = Counter[Key | str](), Counter[Key | str]()
        for posts in accounts:
            own = [own_text(text, [n for n, t in found.items() if t in boilerplate]) for text, found in posts]
            shown: list[Key | str] = [
                *chain.from_iterable(map(typing_habits, own)),
                *chain.from_iterable(map(phrases, own)),
            ]
            uses.update(shown)
            users.update(set(shown))
        common = [(-uses[h], _hash(_key(h)), h) for h, count in users.items() if count >= MIN_ACCOUNTS]
        kept = sorted(common, key=lambda row: row[:2])[:MAX_HABITS]
        words = _word_uses(uses)
        counts = {digest: uses.pop(habit) for _, digest, habit in kept}
        coverage = 1 - _word_uses(uses) / words if words else 0.0
        return cls(sum(map(len, accounts)), counts, max(uses.values(), default=0), boilerplate, coverage)

    def is_foreign(self, phrases: Counter[str]) -> bool:
        """Whether a writer's words are mostly unknown here. Rates say nothing about another language."""
        words = {word: count for word, count in phrases.items() if " " not in word}
        listed = sum(count for word, count in words.items() if _hash((PHRASE, word)) in self.counts)
        return listed < _FOREIGN * self.coverage * sum(words.values())

    def boilerplate_lines(self, texts: Iterable[str]) -> set[str]:
        found = chain.from_iterable(templates(text).items() for text in texts) if self.boilerplate else ()
        return {line for line, template in found if template in self.boilerplate}

    def rate(self, key: Key) -> float:
        """The share of posts with the habit, for ranking. A small sample leans on a guess."""
        name, value = key
        if name == PHRASE or name == "opening":
            # Short words are the common ones.
            guess = min(0.6, 4 * 0.55 ** len(value.encode(errors="replace")))
        elif key in _COMMON:
            guess = 0.4
        else:
            guess = 0.05 if KINDS[name].valued else 0.15
        count = self.counts.get(_hash(key), min(1, self.posts / MIN_POSTS))
        return (count + _GUESS_WEIGHT * max(guess, 0.001)) / (self.posts + _GUESS_WEIGHT)

    def usual(self, key: Key) -> str:
        """The share of posts with the habit, as it is stated: "about 12%", "under 1%", or "" if not known."""
        if self.posts < MIN_POSTS:
            return ""
        if (count := self.counts.get(_hash(key))) is None:
            return f"under {floor(100 * self.unlisted / self.posts) + 1}%"
        return "under 1%" if 100 * count < self.posts else f"about {count / self.posts:.0%}"


def _word_uses(uses: Counter[Key | str]) -> int:
    return sum(count for habit, count in uses.items() if isinstance(habit, str) and " " not in habit)


def _key(habit: Key | str) -> Key:
    return (PHRASE, habit) if isinstance(habit, str) else habit


def _hash(key: Key) -> int:
    return crc32("\n".join(key).encode(errors="replace"))
