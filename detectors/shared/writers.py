"""What a split says in words: when each writer was active, and the habits that tell them apart."""

from collections.abc import Sequence
from math import asin, sqrt
from typing import Literal, Self

import numpy as np
from msgspec import Struct

from detectors.alert import rfc3339
from detectors.arrays import Flags, Floats
from detectors.event import HOUR, Post
from detectors.evidence import catalogue
from detectors.evidence.catalogue import PHRASE, Key
from detectors.evidence.own_text import pasted_lines
from detectors.evidence.words import is_wording
from detectors.evidence.writing import Writing

# About one post in ten is given to the wrong writer, so a clean handover shows that many strays. Beyond
# this share of the rarer writer's posts, they are taken as turns.
STRAYS = 0.25
# A writer is at work where at least three of eight posts in a row are theirs.
STRETCH, PRESENT = 8, 3
HABITS = 3
_CANDIDATES = 40
# There are thousands of words to choose from, and some dozens of ways to type.
_WORD_HANDICAP = 0.75
_SAME_HABIT = 0.6  # correlation over posts
_LEAST_CONTRAST = 2.5  # standard errors
_HOURS = 8


class Trait(Struct, frozen=True):
    habit: str  # a verb phrase
    posts: int  # of this writer's that show it
    others: int  # of the other writer's
    excerpt: str = ""


class Writer(Struct, frozen=True):
    posts: int
    first: str  # when they came and went, strays aside
    last: str
    hours: tuple[int, int]  # the eight hours of the day, UTC, from and to, that hold most of their posts
    in_hours: int
    traits: tuple[Trait, ...]


class Writers(Struct, frozen=True):
    """The two supposed writers of some posts, the earlier first."""

    pattern: Literal["handover", "alternating"]
    since: str  # the second writer's first post
    turns: int  # changes of writer
    timeline: str  # a digit for each post, oldest first: 1 or 2 for its writer
    writers: tuple[Writer, Writer]

    @classmethod
    def of(cls, posts: Sequence[Post], membership: Floats) -> Self | None:
        """From each post's membership of one writer. None if that leaves a writer with next to nothing."""
        later = membership > 0.5
        if min(later.sum(), (~later).sum()) < PRESENT:
            return None
        if np.flatnonzero(later).mean() < np.flatnonzero(~later).mean():
            later = ~later
        # For each place to cut, the posts on the wrong side of it.
        before = np.concatenate([[0], np.cumsum(later)])
        strays = before + (len(posts) - np.arange(len(posts) + 1)) - (before[-1] - before)
        cut = int(strays.argmin())
        handover = strays[cut] <= STRAYS * min(later.sum(), (~later).sum())
        spans = [(0, cut - 1), (cut, len(posts) - 1)] if handover else [_span(~later), _span(later)]
        if spans[1] < spans[0]:
            later, spans = ~later, spans[::-1]
        first, second = (
            _writer(posts, own, span, traits)
            for own, span, traits in zip((~later, later), spans, _traits(posts, later), strict=True)
        )
        return cls(
            pattern="handover" if handover else "alternating",
            since=second.first,
            turns=1 if handover else int((later[1:] != later[:-1]).sum()),
            timeline="".join(np.where(later, "2", "1")),
            writers=(first, second),
        )

    def timing(self) -> str:
        if self.pattern == "handover":
            return (
                f"The account changed hands: the first writer left on {self.writers[0].last[:10]},"
                f" and the second took over on {self.since[:10]}"
            )
        return (
            f"The writers alternate: the second appeared on {self.since[:10]}, and they changed places"
            f" about {self.turns} times"
        )

    def habits(self) -> list[str]:
        """A sentence on each writer."""
        sentences = []
        for name, writer, other in zip(("first", "second"), self.writers, self.writers[::-1], strict=True):
            traits = "; ".join(
                f"{t.habit} in {t.posts} (“{t.excerpt}”), against {t.others} of the other's {other.posts}"
                for t in writer.traits
            )
            start, end = writer.hours
            sentences.append(
                f"The {name} writer made {writer.posts} posts, {writer.in_hours} of them from"
                f" {start:02}:00 to {end:02}:00 UTC" + (f". They {traits}" if traits else "")
            )
        return sentences


def _span(own: Flags) -> tuple[int, int]:
    """The first and last post of the stretches in which a writer is at work."""
    places = np.flatnonzero(own)
    close = np.flatnonzero(places[PRESENT - 1 :] - places[: 1 - PRESENT] < STRETCH)
    if not len(close):
        return int(places[0]), int(places[-1])
    return int(places[close[0]]), int(places[close[-1] + PRESENT - 1])


def _writer(posts: Sequence[Post], own: Flags, span: tuple[int, int], traits: list[Trait]) -> Writer:
    hours = np.array([post.time // HOUR % 24 for post in posts])[own]
    held = ((hours - np.arange(24)[:, None]) % 24 < _HOURS).sum(axis=1)
    start = int(held.argmax())
    first, last = (rfc3339(posts[at].time) for at in span)
    return Writer(len(hours), first, last, (start, (start + _HOURS) % 24), int(held[start]), tuple(traits))


def _traits(posts: Sequence[Post], later: Flags) -> list[list[Trait]]:
    """For each writer, the habits that are most theirs, leaving out restatements."""
    sides = [[post for post, own in zip(posts, flags, strict=True) if own] for flags in (~later, later)]
    copied = pasted_lines(*([post.text for post in side] for side in sides))
    first, second = (Writing(side, copied) for side in sides)
    return [_telling(first, second), _telling(second, first)]


def _telling(own: Writing, other: Writing) -> list[Trait]:
    traits: list[Trait] = []
    told: set[str] = set()
    uses: list[Flags] = []
    for key in _by_contrast(own, other):
        mine, theirs = own.showing(key), other.showing(key)
        use = np.zeros(own.size + other.size, bool)
        use[[*mine, *(own.size + at for at in theirs)]] = True
        about = catalogue.subjects(key)
        if told & about or any(np.corrcoef(use, earlier)[0, 1] > _SAME_HABIT for earlier in uses):
            continue
        told |= about
        uses.append(use)
        typed, excerpt, _ = own.example(key)
        traits.append(Trait(catalogue.label(key, typed), len(mine), len(theirs), excerpt))
        if len(traits) == HABITS:
            break
    return traits


def _by_contrast(own: Writing, other: Writing) -> list[Key]:
    """By the difference of the two writers' shares, in standard errors after the arcsine transform."""
    counts = [(key, 1.0, count, other.typing[key]) for key, count in own.typing.items()]
    counts += [
        ((PHRASE, phrase), _WORD_HANDICAP, count, other.phrases[phrase])
        for phrase, count in own.phrases.items()
        if count >= PRESENT and is_wording(phrase)
    ]
    scale = 2 / sqrt(1 / own.size + 1 / other.size)
    ranked = sorted(
        (-weight * scale * (asin(sqrt(mine / own.size)) - asin(sqrt(theirs / other.size))), -len(key[1]), key)
        for key, weight, mine, theirs in counts
    )
    return [key for contrast, _, key in ranked[:_CANDIDATES] if -contrast >= _LEAST_CONTRAST]
