"""What a reviewer decided, and the events that say so."""

from collections.abc import Iterable, Sequence
from itertools import combinations

from msgspec import Struct, structs

from detectors.alert import LINK_KINDS, stable_id
from detectors.errors import SockwatchError
from detectors.event import AlertKind, Decision, Event
from streams.cases.queries import Case
from streams.formats.native import contract_fields, encode_event, settled_builder
from streams.formats.settings import InputSettings
from streams.inbox import TICK

MAX_GROUP = 1_000
# Being different people does not carry from pair to pair, so such a group takes a verdict for every pair.
MAX_DISMISSED_GROUP = 32


class Review(Struct, frozen=True):
    """What a reviewer decided about a pair or a group, about one account, or about every alert of a case."""

    decision: Decision
    accounts: tuple[str, ...] = ()
    case: str | None = None
    kind: AlertKind | None = None  # with one account: only its alerts of this kind
    note: str | None = None
    reviewer: str | None = None


def verdict_events_at(
    when: float, review: Review, domain: str, case: Case | None = None, known: Iterable[Sequence[str]] = ()
) -> list[Event]:
    """The events of a review. For a case: one for each link or alert inside it that is not dismissed.

    `known` are pairs that have an alert or a verdict. Those inside a confirmed group get this one too.
    """
    if bool(review.accounts) == (case is not None):
        raise SockwatchError("name one account, two accounts, or a case; or a group of more")
    subjects = _of_case(case) if case else [(pair, review.kind) for pair in _of_accounts(review, known)]
    events = []
    for number, ((account, *others), kind) in enumerate(subjects):
        if others and kind and kind not in LINK_KINDS:
            raise SockwatchError(f"{kind} is about one account; name one")
        event = Event(
            account,
            when + number * TICK,
            kind="verdict",
            domain=domain,
            verdict=review.decision,
            other=others[0] if others else None,
            alert_kind=kind,
            reason=review.note,
            reviewer=review.reviewer,
        )
        events.append(event := checked(event))
        if others and event.other in (None, event.account):
            raise SockwatchError("a pair needs two different accounts")
    return events


def checked(event: Event) -> Event:
    """The event as it will be read back from a file or a topic, with an id."""
    event = settled_builder(InputSettings()).event(contract_fields(event))
    return structs.replace(event, id=stable_id(encode_event(event).decode()))


def _of_accounts(review: Review, known: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    accounts = tuple(dict.fromkeys(review.accounts))
    if len(accounts) <= 2:
        return [accounts if len(accounts) == 2 else review.accounts[:2]]
    most = MAX_GROUP if review.decision == "confirmed" else MAX_DISMISSED_GROUP
    if len(accounts) > most:
        raise SockwatchError(
            f"a {review.decision} group has at most {most:,} accounts, not {len(accounts):,}"
        )
    if review.decision != "confirmed":
        return list(combinations(accounts, 2))
    # Each account carries its own verdict, since a snapshot holds only so many.
    first, others = accounts[0], set(accounts[1:])
    inside = dict.fromkeys(tuple(pair) for pair in known if len(pair) == 2 and others.issuperset(pair))
    return [*((account, first) for account in accounts[1:]), *inside]


def _of_case(case: Case) -> list[tuple[Sequence[str], AlertKind | None]]:
    subjects: dict[frozenset[str], tuple[Sequence[str], AlertKind | None]] = {}
    for item in case.alerts:
        standing = case.status == "dismissed" or not item.verdict or item.verdict.decision == "confirmed"
        if item.other_case is None and standing:
            subjects.setdefault(frozenset(item.alert.accounts), (item.alert.accounts, item.alert.kind))
    for ruling in case.known:
        subjects.setdefault(frozenset(ruling.accounts), (ruling.accounts, None))
    return list(subjects.values())
