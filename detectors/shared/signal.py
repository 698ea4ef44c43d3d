"""The within-account disagreement test: does this account write like two different people?"""

from collections.abc import Sequence
from itertools import islice
from typing import ClassVar, Self

from msgspec import Struct, to_builtins

from detectors.alert import Evidence
from detectors.event import AlertKind, Post
from detectors.odds import logit
from detectors.settings import Settings
from detectors.shared.calibration import Calibration, mergers
from detectors.shared.habits import HabitSpace, Writing
from detectors.shared.split import Split
from detectors.shared.writers import Writers
from detectors.signal import Assessment
from detectors.snapshot import Snapshot

# With fewer posts, a chance split of one person's looks like two people's.
MIN_POSTS = 40
# These bound the cost of an assessment and of a fit.
MAX_POSTS = 128
MAX_SAMPLE = 160
# Spelling out the writers' habits costs several assessments, so it is done from this probability up.
WORTH_TELLING = 0.5
# No sample of this size can vouch for more.
MAX_PROBABILITY = 0.99


class SharedAccount(Struct, frozen=True, eq=False):
    """Its score is its probability, which unlike a split's own score means the same in every domain."""

    name: ClassVar[str] = "shared"
    kind: ClassVar[AlertKind] = "shared_account"

    space: HabitSpace
    calibration: Calibration

    @staticmethod
    def concerns(account: Snapshot) -> bool:
        return min(account.written, len(account.posts)) >= MIN_POSTS and not account.bot

    @classmethod
    def fit(cls, sample: Sequence[Snapshot], settings: Settings) -> Self | None:
        least = settings.shared.min_accounts
        usable = list(
            islice(filter(None, map(_written, filter(cls.concerns, sample))), max(MAX_SAMPLE, least))
        )
        if len(usable) < least:
            return None
        writings = [Writing.of(posts) for posts in usable[:MAX_SAMPLE]]
        space = HabitSpace.fit(writings)
        records = [space.record(writing) for writing in writings]
        real, merged = (
            [Split.of(each, space).score for each in kind] for kind in (records, mergers(records))
        )
        return cls(space, Calibration.fit(real, merged, settings.shared.prior))

    def assess(self, account: Snapshot, now: float, explain: bool = False) -> Assessment | None:
        """With `explain`, `detail` has the two supposed writers however unlikely they are."""
        if not self.concerns(account) or not (posts := _written(account)):
            return None
        split = Split.of(self.space.record(Writing.of(posts)), self.space)
        probability = min(self.calibration.probability(split.score), MAX_PROBABILITY)
        weight = logit(probability) - logit(self.calibration.prior)
        evidence = [Evidence("writers", weight, _summary(split, len(posts), probability, weight))]
        detail = {"posts": len(posts), "disagreement": round(split.score, 2)}
        if (explain or probability >= WORTH_TELLING) and (writers := Writers.of(posts, split.second)):
            detail |= to_builtins(writers)
            if probability >= WORTH_TELLING:
                evidence.append(Evidence("timing", 0, writers.timing()))
                evidence += [Evidence("habits", 0, sentence) for sentence in writers.habits()]
        return Assessment(probability, probability, tuple(evidence), detail)


def _written(account: Snapshot) -> list[Post]:
    """The latest posts with prose, or none if they are too few."""
    posts = [post for post in account.posts if post.text][-MAX_POSTS:]
    return posts if len(posts) >= MIN_POSTS else []


def _summary(split: Split, posts: int, probability: float, weight: float) -> str:
    if weight <= 0:
        return f"The last {posts} posts do not divide between two writers"
    if probability < WORTH_TELLING:
        return f"The last {posts} posts vary more than most, but do not divide clearly between two writers"
    shared = max(split.across, 0) / max(split.within, split.across, 1e-9)
    return (
        f"The last {posts} posts divide between two writers, whose posts are only {shared:.0%} as like"
        " the other's as their own (strangers average 0%)"
    )
