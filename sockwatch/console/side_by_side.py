"""Accounts laid side by side: their posts, signatures, hours and days."""

from collections.abc import Sequence
from math import isinf

from msgspec import Struct, field

from detectors.folding import excerpt
from detectors.lpa.baseline import Baseline
from detectors.shared.signal import SharedAccount
from detectors.snapshot import Snapshot
from detectors.text.spelling import Habit
from sockwatch.console.domain_stats import DomainStats
from sockwatch.console.highlight import Run, highlight
from streams.link.view import DomainView

# The evidence spells its habits from as many of an account's latest posts.
POSTS = 48
TERMS = 20  # of each kind


class BanSpan(Struct, frozen=True):
    start: float
    end: float | None
    reason: str | None


class Lane(Struct, frozen=True):
    """An account over time. Times are epoch seconds."""

    account: str
    name: str | None
    events: int
    first: float | None
    last: float | None
    days: list[tuple[int, int]]  # its latest active days since 1970, and their events
    bans: list[BanSpan]
    banned: bool


class MarkedPost(Struct, frozen=True):
    time: float
    place: str | None  # its section and item
    runs: list[Run]


class Term(Struct, frozen=True):
    term: str
    value: float
    shared: bool  # it is in the other side's list too


class SignatureTerms(Struct, frozen=True):
    overused: list[Term]
    underused: list[Term]
    missing: list[Term]


class Side(Struct, frozen=True):
    account: str
    name: str | None
    events: int
    hours: tuple[int, ...]
    signature: SignatureTerms | None
    posts: list[MarkedPost]  # those with the most habits first, and then the latest


class SideBySide(Struct, frozen=True):
    """The older account comes first. With `writers`, the sides are one account's two supposed writers."""

    sides: list[Side]
    habits: list[str]
    has_stats: bool = field(name="surveyed")  # false while signatures cannot be had yet
    writers: bool = False


def lane(account: Snapshot, now: float) -> Lane:
    reasons = [ban.reason for ban in account.sanctions if not ban.lifted]
    bans = [
        BanSpan(start, None if isinf(end) else end, reason)
        for (start, end), reason in zip(account.bans(), reasons, strict=True)
    ]
    days = sorted(account.rhythm.days.items())
    times = account.first_active, account.last_active
    return Lane(account.account, account.name, account.events, *times, days, bans, account.banned_at(now))


def side_by_side(view: DomainView, stats: DomainStats | None, accounts: Sequence[Snapshot]) -> SideBySide:
    # Newer first, as the evidence was made, so that the same habits are chosen.
    habits = view.habits(accounts[1], accounts[0]) if len(accounts) == 2 else []
    return SideBySide(_sides(accounts, stats, habits), list(map(str, habits)), stats is not None)


def writers_side_by_side(view: DomainView, stats: DomainStats, account: Snapshot) -> SideBySide | None:
    """None if the account's posts no longer divide between two writers."""
    signal = stats.assessors.get(SharedAccount.name)
    assessment = signal.assess(account, view.now) if signal else None
    if not assessment or not (turns := assessment.detail.get("timeline")):
        return None
    posts = [post for post in account.posts if post.text][-len(turns) :]
    halves = [
        excerpt(account, [post for post, turn in zip(posts, turns, strict=True) if turn == own], view.config)
        for own in "12"
    ]
    return SideBySide(_sides(halves, stats, []), [], has_stats=True, writers=True)


def _sides(accounts: Sequence[Snapshot], stats: DomainStats | None, habits: list[Habit]) -> list[Side]:
    signatures = _signatures(accounts, stats.baseline) if stats else [None] * len(accounts)
    return [
        Side(account.account, account.name, account.events, account.hours, signature, _posts(account, habits))
        for account, signature in zip(accounts, signatures, strict=True)
    ]


def _posts(account: Snapshot, habits: list[Habit]) -> list[MarkedPost]:
    posts = account.posts[-POSTS:]
    marked = [
        MarkedPost(post.time, " · ".join(filter(None, (post.section, post.item))) or None, runs)
        for post, runs in zip(posts, highlight([post.text for post in posts], habits), strict=True)
    ]
    return sorted(marked, key=lambda post: (-len({run.habit for run in post.runs} - {None}), -post.time))


def _signatures(accounts: Sequence[Snapshot], baseline: Baseline) -> list[SignatureTerms | None]:
    each = [_leading(account, baseline) for account in accounts]
    # Only among the leading terms: whole signatures overlap a good deal even between strangers.
    shared = [a.keys() & b.keys() for a, b in zip(*each, strict=True)] if len(each) == 2 else [set()] * 3

    def marked(terms: dict[str, float], both: set[str]) -> list[Term]:
        return [Term(word, value, word in both) for word, value in terms.items()]

    return [SignatureTerms(*map(marked, lists, shared)) if any(lists) else None for lists in each]


def _leading(account: Snapshot, baseline: Baseline) -> list[dict[str, float]]:
    """The strongest over-used, under-used and missing terms."""
    if not len(account.terms.keys):
        return [{}, {}, {}]
    signature = baseline.signature(account.terms)
    words, above = baseline.words(signature.keys, account.terms), signature.values > 0
    # An unused term is above the domain's rate when that is below ε, which says nothing.
    kinds = (signature.used & above, signature.used & ~above, ~signature.used & ~above)
    return [{words[i]: float(signature.values[i]) for i in kind.nonzero()[0][:TERMS]} for kind in kinds]
