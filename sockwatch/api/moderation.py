"""Verdicts and erasures. Each is an event, applied to an embedded state or sent to a deployment."""

import re
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from json import dumps
from pathlib import Path

from msgspec import DecodeError, Struct, json, structs

from detectors.errors import SockwatchError
from detectors.event import DEFAULT_DOMAIN, Event
from sockwatch.api.state import State
from sockwatch.api.verdicts import Review, checked, verdict_events_at
from state.directory import InUse, StateDirectory
from streams.cases.queries import Case
from streams.config import Config, load_config
from streams.embedded import REJECTS_FILE, Embedded
from streams.formats.native import encode_event
from streams.inbox import TICK, Inbox
from streams.link.view import DomainView
from streams.messages import Reject
from streams.meter import Meter
from streams.profile import ProfileStage
from streams.profile.account import Account, account_key
from streams.sinks import LineFile

__all__ = ["Review", "erase_account", "give_verdict", "record_groups", "submit_verdict", "verdict_events_at"]

Place = Path | str

ERASURES_FILE = "erasures.jsonl"
# For the process that holds the state to take what was submitted. It looks several times a second.
WAIT_SECONDS, WAIT_STEP = 10.0, 0.05


class Submitted(Struct, frozen=True):
    events: list[Event]
    applied: bool  # false while they wait in Kafka, or for the process that holds the state
    unknown: tuple[str, ...] = ()  # accounts of a groups file that the state has not seen


class Erasure(Struct, frozen=True):
    event: Event
    held: bool | None = None  # whether the state had the account; None when the event was sent
    rejects: int = 0  # records in the state's rejects file that may be the account's
    applied: bool = False


class _Stored(State):
    """An embedded state's last commit, with what only its profile stage knows."""

    def last_event(self) -> float:
        return ProfileStage(self._stores[0], self.config, Meter()).progress(caught_up=False).time

    def holds(self, domain: str, account: str) -> bool:
        view, profile = self.view(domain), Account(self._stores[0], account_key(domain, account))
        return profile.snapshot() is not None or bool(view and view.casebook.cases.of(account))

    def view(self, domain: str) -> DomainView | None:
        return self._views.get(domain)


def give_verdict(
    review: Review,
    *,
    state: Place | None = None,
    brokers: str | None = None,
    prefix: str | None = None,
    domain: str | None = None,
    config: Config | Place | None = None,
) -> list[Event]:
    """Apply a verdict to an embedded `state`, or else send it to Kafka. Returns the events it made."""
    return submit_verdict(
        review, state=state, brokers=brokers, prefix=prefix, domain=domain, config=config
    ).events


def submit_verdict(
    review: Review,
    *,
    state: Place | None = None,
    brokers: str | None = None,
    prefix: str | None = None,
    domain: str | None = None,
    config: Config | Place | None = None,
) -> Submitted:
    """`give_verdict`, which also tells whether the verdict is in effect yet."""
    config = _config(config, state, brokers)
    if state is None:
        if review.case is not None:
            raise SockwatchError("a case can be looked up only with --state; name its accounts instead")
        events = verdict_events_at(time.time(), review, domain or DEFAULT_DOMAIN)
        return Submitted(events, _send(events, config, brokers, prefix))
    with _reading(state, config) as stored:
        case = None if review.case is None else _case(stored, review.case, domain)
        domain = case.domain if case else _domain(stored, domain)
        events = _events(stored, domain, [review], case)
        # An allow-list entry may come before its accounts do. Any other unknown name is a slip.
        if review.decision != "legitimate" and not case:
            for account in filter(None, (name for event in events for name in (event.account, event.other))):
                if not stored.holds(domain, account):
                    raise SockwatchError(f"the domain {domain!r} has no account {account!r}")
    return Submitted(events, _apply(events, Path(state), config))


def record_groups(
    file: Place,
    review: Review | None = None,
    *,
    state: Place | None = None,
    brokers: str | None = None,
    prefix: str | None = None,
    domain: str | None = None,
    config: Config | Place | None = None,
) -> Submitted:
    """Confirm each group of a file, or give it the decision, note and reviewer of `review`.

    The file is a table of account and group, or JSON lists. It may name accounts that are still to come.
    """
    from sockwatch.api.evaluation.groups import read_groups

    config, review = _config(config, state, brokers), review or Review("confirmed")
    if review.accounts or review.case is not None:
        raise SockwatchError("name either a file of groups, or accounts, or a case")
    reviews: dict[str | None, list[Review]] = defaultdict(list)
    for group in read_groups(file, config.input).groups:
        for home in dict.fromkeys(who.domain for who in group):
            accounts = tuple(dict.fromkeys(who.account for who in group if who.domain == home))
            if len(accounts) > 1 and (not home or domain in (None, home)):
                reviews[home or domain].append(structs.replace(review, accounts=accounts))
    if not reviews:
        raise SockwatchError(f"{file} has no group of two or more accounts in {domain or 'one domain'}")
    events: list[Event] = []
    if state is None:
        for name, given in reviews.items():
            for one in given:
                events += verdict_events_at(time.time(), one, name or DEFAULT_DOMAIN)
        return Submitted(events, _send(events, config, brokers, prefix))
    with _reading(state, config) as stored:
        for name, given in reviews.items():
            events += _events(stored, _domain(stored, name), given)
        named = dict.fromkeys((e.domain, name) for e in events for name in (e.other, e.account) if name)
        unknown = tuple(account for home, account in named if not stored.holds(home, account))
    return Submitted(events, _apply(events, Path(state), config), unknown)


def erase_account(
    account: str,
    *,
    state: Place | None = None,
    brokers: str | None = None,
    prefix: str | None = None,
    domain: str | None = None,
    config: Config | Place | None = None,
) -> Erasure:
    """Erase an account from an embedded `state`, or else send the erasure to Kafka.

    It is dated now, so the account's events up to now are ignored if they come later or again. A state logs
    it in erasures.jsonl, to be replayed with the input whenever a state is rebuilt.
    """
    config = _config(config, state, brokers)
    if state is None:
        event = checked(Event(account, time.time(), kind="erase", domain=domain or DEFAULT_DOMAIN))
        return Erasure(event, applied=_send([event], config, brokers, prefix))
    with _reading(state, config) as stored:
        when = max(time.time(), stored.last_event() + TICK)
        event = checked(Event(account, when, kind="erase", domain=_domain(stored, domain)))
        held = stored.holds(event.domain, event.account)
    with closing(LineFile(Path(state, ERASURES_FILE))) as log:
        log.append(encode_event(event) + b"\n", log.end())
    applied = _apply([event], Path(state), config)
    return Erasure(event, held, _mentions(Path(state, REJECTS_FILE), event.account), applied)


def _config(config: Config | Place | None, state: Place | None, brokers: str | None) -> Config:
    config = config if isinstance(config, Config) else load_config(config, state=state)
    if (state is None) == (brokers is None) and (state is not None or not config.kafka.brokers):
        raise SockwatchError("name either a state, with --state DIR, or a broker, with --brokers HOST:PORT")
    return config


def _reading(state: Place, config: Config) -> _Stored:
    if StateDirectory(state, read_only=True).runner != "embedded":
        raise SockwatchError(f"{state} is a worker's copy; send the event with --brokers HOST:PORT instead")
    return _Stored(state, config)


def _events(stored: _Stored, domain: str, reviews: Sequence[Review], case: Case | None = None) -> list[Event]:
    """Dated just after the state's last event: where a replay must put them."""
    times, known = [stored.last_event()], []
    if view := stored.view(domain):
        cases = view.casebook.cases
        named = case.accounts if case else [account for review in reviews for account in review.accounts]
        times += [*(event.time for event in cases.verdict_events()), *map(cases.erased, named)]
        known = cases.pairs()
    when, events = max(times), list[Event]()
    for review in reviews:
        events += verdict_events_at(when + (len(events) + 1) * TICK, review, domain, case, known)
    return events


def _apply(events: Sequence[Event], state: Path, config: Config) -> bool:
    """Leave them for whoever holds the state, and be that one if nobody does."""
    submission, deadline = Inbox(state).add(events), time.monotonic() + WAIT_SECONDS
    while submission.exists() and time.monotonic() < deadline:
        try:
            Embedded(state, config, moderating=True).close()
        except InUse:
            time.sleep(WAIT_STEP)
        except SockwatchError:
            submission.unlink(missing_ok=True)
            raise
    return not submission.exists()


def _send(events: Sequence[Event], config: Config, brokers: str | None, prefix: str | None) -> bool:
    """False: a worker has yet to read them."""
    from streams.kafka.sender import Sender

    with Sender.open(config, brokers, prefix) as sender:
        for event in events:
            if reject := sender.send(event):
                raise SockwatchError(reject.message)
    return False


def _domain(stored: _Stored, name: str | None) -> str:
    known = stored.domains() or [name or DEFAULT_DOMAIN]
    if name in known or (name is None and len(known) == 1):
        return name or known[0]
    problem = "several domains" if name is None else f"no domain {name!r}"
    raise SockwatchError(f"the state has {problem}; choose with --domain from: {', '.join(known[:20])}")


def _case(stored: _Stored, id_: str, domain: str | None) -> Case:
    for name in stored.domains() if domain is None else [domain]:
        if (view := stored.view(name)) and (case := view.casebook.cases.get(id_)):
            return case
    raise SockwatchError(f"the state has no case {id_!r}; `sockwatch cases` lists them")


def _mentions(rejects: Path, account: str) -> int:
    """A reject could not be read, so whose it is can only be guessed."""
    if not rejects.is_file():
        return 0
    named = re.compile(rf"(?<!\w)(?:{re.escape(account)}|{re.escape(dumps(account)[1:-1])})(?!\w)")
    count = 0
    with rejects.open("rb") as lines:
        for line in lines:
            try:
                count += bool(named.search(json.decode(line, type=Reject).record))
            except (DecodeError, UnicodeDecodeError):
                continue
    return count
