"""Accounts laid side by side: their posts, habits, identifiers, signatures, hours and days."""

from collections.abc import Sequence
from functools import partial
from math import isinf

from msgspec import Struct, field

from detectors.evidence.habits import Habit, Usage
from detectors.folding import excerpt
from detectors.linking.bans import by_age
from detectors.lpa.baseline import Baseline
from detectors.shared.signal import SharedAccount
from detectors.snapshot import Snapshot
from sockwatch.console.domain_stats import DomainStats
from sockwatch.console.highlight import Run, highlight
from sockwatch.console.identifiers import IdentifierUse, identifier_uses
from streams.link.view import DomainView
from streams.urls import Urls

POSTS = 48  # an account's latest
TERMS = 20  # of each kind
_ENOUGH_TO_MISS = 10  # posts; any two smaller accounts lack the same common words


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
    registered: float | None

    def began(self) -> float:
        return min((time for time in (self.registered, self.first) if time is not None), default=0.0)


class MarkedPost(Struct, frozen=True):
    time: float
    place: str | None  # its section and item
    runs: list[Run]
    tags: tuple[str, ...]
    size_delta: int | None
    shared_item: bool  # the other side was active on its item too
    url: str | None  # on the platform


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
    posts: list[MarkedPost]  # those with the most habits first, then those on shared items, then the latest
    url: str | None  # on the platform
    registered: float | None
    aliases: tuple[str, ...]


class HabitUse(Struct, frozen=True):
    """A habit that both accounts have, or with `contrary`, only one."""

    label: str
    contrary: bool
    sides: tuple[Usage, Usage]
    usual: str  # its share of the domain's posts, or "" if that is not known


class SideBySide(Struct, frozen=True):
    """The older account comes first. With `writers`, the sides are one account's two supposed writers."""

    sides: list[Side]
    habits: list[str]
    has_stats: bool = field(name="surveyed")  # false while signatures cannot be had yet
    writers: bool = False
    habit_uses: list[HabitUse] = []  # in the order of `habits`
    identifiers: list[IdentifierUse] = []


def lane(account: Snapshot, now: float) -> Lane:
    reasons = [ban.reason for ban in account.sanctions if not ban.lifted]
    bans = [
        BanSpan(start, None if isinf(end) else end, reason)
        for (start, end), reason in zip(account.bans(), reasons, strict=True)
    ]
    days = sorted(account.rhythm.days.items())
    times = account.first_active, account.last_active
    banned, registered = account.banned_at(now), account.registered_at
    return Lane(account.account, account.name, account.events, *times, days, bans, banned, registered)


def side_by_side(
    view: DomainView, stats: DomainStats | None, urls: Urls, accounts: Sequence[Snapshot]
) -> SideBySide:
    habits = view.habits(*accounts) if len(accounts) == 2 else []
    return SideBySide(
        _sides(accounts, stats, urls, habits),
        [habit.label for habit in habits],
        has_stats=stats is not None,
        habit_uses=[_use(habit, accounts) for habit in habits],
        identifiers=identifier_uses(accounts),
    )


def writers_side_by_side(
    view: DomainView, stats: DomainStats, urls: Urls, account: Snapshot
) -> SideBySide | None:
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
    return SideBySide(_sides(halves, stats, urls, []), [], has_stats=True, writers=True)


def _use(habit: Habit, accounts: Sequence[Snapshot]) -> HabitUse:
    """Events that came late can have made an alert's older account the newer."""
    newer, _ = by_age(*accounts)
    sides = (habit.newer, habit.older) if newer is accounts[0] else (habit.older, habit.newer)
    return HabitUse(habit.label, habit.heading == "contrary", sides, habit.usual)


def _sides(
    accounts: Sequence[Snapshot], stats: DomainStats | None, urls: Urls, habits: Sequence[Habit]
) -> list[Side]:
    signatures = _signatures(accounts, stats.baseline) if stats else [None] * len(accounts)
    two = len({account.account for account in accounts}) == 2
    shared_items = accounts[0].items.keys() & accounts[1].items.keys() if two else set()
    return [
        Side(
            account=account.account,
            name=account.name,
            events=account.events,
            hours=account.hours,
            signature=signature,
            posts=_posts(account, urls, habits, shared_items),
            url=urls.account(account.domain, account.account, account.name),
            registered=account.registered_at,
            aliases=account.aliases,
        )
        for account, signature in zip(accounts, signatures, strict=True)
    ]


def _posts(
    account: Snapshot, urls: Urls, habits: Sequence[Habit], shared_items: set[str]
) -> list[MarkedPost]:
    url = partial(urls.post, account.domain, account.account, name=account.name)
    marked = [
        MarkedPost(
            time=post.time,
            place=" · ".join(filter(None, (post.section, post.item))) or None,
            runs=highlight(post.text, habits),
            tags=post.tags,
            size_delta=post.size_delta,
            shared_item=post.item in shared_items,
            url=url(id=post.id, item=post.item, section=post.section),
        )
        for post in account.posts[-POSTS:]
    ]
    return sorted(
        marked,
        key=lambda post: (-len({run.habit for run in post.runs} - {None}), -post.shared_item, -post.time),
    )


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
    below = ~above & (account.written >= _ENOUGH_TO_MISS)
    kinds = (signature.used & above, signature.used & below, ~signature.used & below)
    return [{words[i]: float(signature.values[i]) for i in kind.nonzero()[0][:TERMS]} for kind in kinds]
