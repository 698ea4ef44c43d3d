"""What `show` and `export accounts` say of an account."""

from collections import Counter
from collections.abc import Iterator
from math import isinf

from msgspec import Struct

from detectors.alert import rfc3339
from detectors.signal import Assessment
from detectors.snapshot import Snapshot
from streams.link.view import DomainView

_TOP_PLACES = 10


class AccountRow(Struct, frozen=True, omit_defaults=True):
    """A score that is not known is None, and is left out of JSON."""

    account: str
    domain: str
    events: int
    domain_distance: float | None = None
    shared: float | None = None
    newcomer: float | None = None
    naturalness: float | None = None


class Ban(Struct, frozen=True):
    start: str
    end: str | None


class SignatureTerm(Struct, frozen=True):
    term: str
    value: float  # its part of the distance from the domain; negative if used less than the domain does
    used: bool


class AccountReport(Struct, frozen=True):
    account: str
    domain: str
    events: int
    name: str | None
    bot: bool
    first_active: str | None
    last_active: str | None
    bans: list[Ban]
    case: str | None
    hours: tuple[int, ...]  # events in each UTC hour
    items: dict[str, int]  # the most used
    sections: dict[str, int]
    domain_distance: float | None
    signature: list[SignatureTerm]  # strongest first
    assessments: dict[str, Assessment]
    identifiers: dict[str, int] = {}  # by kind, how many different ones are held
    aliases: tuple[str, ...] = ()


def account_rows(view: DomainView) -> Iterator[AccountRow]:
    for snapshot in view.snapshots():
        scores = {name: found.score for name, found in view.assess(snapshot, explain=False).items()}
        yield AccountRow(snapshot.account, view.name, snapshot.events, _distance(view, snapshot), **scores)


def account_report(view: DomainView, account: str) -> AccountReport:
    snapshot = view.require(account)
    return AccountReport(
        account=account,
        domain=view.name,
        events=snapshot.events,
        name=snapshot.name,
        bot=snapshot.bot,
        first_active=_time(snapshot.first_active),
        last_active=_time(snapshot.last_active),
        bans=[Ban(rfc3339(start), _time(end)) for start, end in snapshot.bans()],
        case=view.casebook.group(account),
        hours=snapshot.hours,
        items=dict(Counter(snapshot.items).most_common(_TOP_PLACES)),
        sections=dict(Counter(snapshot.sections).most_common(_TOP_PLACES)),
        domain_distance=_distance(view, snapshot),
        signature=_signature(view, snapshot),
        assessments=view.assess(snapshot),
        identifiers=dict(Counter(used.kind for used in snapshot.identifiers)),
        aliases=snapshot.aliases,
    )


def _time(time: float | None) -> str | None:
    return None if time is None or isinf(time) else rfc3339(time)


def _distance(view: DomainView, snapshot: Snapshot) -> float | None:
    return view.baseline.distance(snapshot.terms) if len(snapshot.terms.keys) else None


def _signature(view: DomainView, snapshot: Snapshot) -> list[SignatureTerm]:
    if not len(snapshot.terms.keys):
        return []
    signature = view.baseline.signature(snapshot.terms)
    words = view.baseline.words(signature.keys, snapshot.terms)
    return list(map(SignatureTerm, words, signature.values.tolist(), signature.used.tolist()))
