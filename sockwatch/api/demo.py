"""The demo: a synthetic community, replayed through the real detector and scored against what was planted."""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from msgspec import Struct, json

from detectors.alert import LINK_KINDS, Alert
from detectors.errors import SockwatchError
from detectors.event import Event
from sockwatch.api.state import State
from state.directory import StateDirectory
from state.rocks import RocksStore
from streams.config import Config
from streams.formats.native import encode_event
from streams.meter import Meter
from streams.profile import ProfileStage
from streams.synthetic import Truth, stream

DOMAIN = "synthetic-forum"
ALERTS_FILE = "alerts.jsonl"
LEADS_FILE = "leads.jsonl"
SHOWN_REASONS = 3  # an alert then fits on one screen
FIRST_POSTS = 3
_SERIAL_EVADERS = 0.02  # of the accounts


class Score(Struct, frozen=True):
    """How the detector did on one kind of planted case."""

    case: str
    planted: int
    found: int
    false_alerts: int


def write_community(path: Path, seed: int, accounts: int) -> Truth:
    """Write the community's events as JSON Lines, and return what was planted in them."""
    events, truth = stream(seed, accounts, [DOMAIN], serial=_SERIAL_EVADERS)
    write_events(path, events)
    return truth


def write_events(path: Path, events: Iterable[Event]) -> None:
    with path.open("wb") as file:
        file.writelines(encode_event(event) + b"\n" for event in events)


def clear_state(state: Path) -> None:
    """Empty a directory of an earlier demo's state. State with any other account is left alone."""
    with StateDirectory(state) as directory:
        with RocksStore(directory.database) as store:
            accounts = ProfileStage(store, Config(), Meter()).snapshots()
            if any(account.domain != DOMAIN for account in accounts):
                raise SockwatchError(f"{state} holds accounts that are not the demo's; name another --state")
        shutil.rmtree(directory.database)


def read_alerts(path: Path) -> list[Alert]:
    return json.Decoder(Alert).decode_lines(path.read_bytes())


def score(alerts: Sequence[Alert], truth: Truth) -> list[Score]:
    """A planted case is found when an alert of the right kind names exactly its accounts.

    A short-lived account is found when it is linked with any other of its owner's.
    """
    planted = {
        ("ban evaders", "ban_evasion"): {frozenset(pair) for pair in truth.evasion},
        ("sockpuppets", "sockpuppet"): {frozenset(pair) for pair in truth.concurrent},
        ("shared accounts", "shared_account"): {frozenset([account]) for account in truth.shared},
    }
    socks, links = {account for _, *later in truth.serial for account in later}, truth.links()
    of_socks = {frozenset(a.accounts) for a in alerts if a.kind in LINK_KINDS and a.accounts[0] in socks}
    found = socks & {account for pair in of_socks & links for account in pair}
    scores = [Score("short-lived evaders", len(socks), len(found), len(of_socks - links))] if socks else []
    for (case, kind), cases in planted.items():
        raised = {frozenset(alert.accounts) for alert in alerts if alert.kind == kind} - of_socks
        scores.append(Score(case, len(cases), len(raised & cases), len(raised - cases)))
    return scores


def posts_at_alert(state: Path, alerts: Sequence[Alert]) -> dict[str, int]:
    """By the id of each ban evasion alert, the posts that its newer account had made by then."""
    counts = {}
    with State(state) as opened:
        for alert in (alert for alert in alerts if alert.kind == "ban_evasion"):
            account = opened.domain(alert.domain).require(alert.accounts[0])
            # An alert's time is cut to the second.
            raised = datetime.fromisoformat(alert.time).timestamp() + 1
            counts[alert.id] = account.events - sum(post.time >= raised for post in account.posts)
    return counts


def examples(alerts: Sequence[Alert], posts: Mapping[str, int]) -> list[Alert]:
    """The most probable alert of each kind, links first. Whether it is right plays no part.

    For ban evasion, it is among those raised within an account's first posts, if any were.
    """

    def merit(alert: Alert) -> tuple[int, float]:
        return -max(posts.get(alert.id, 0), FIRST_POSTS), alert.probability

    best = {alert.kind: alert for alert in sorted(alerts, key=merit)}
    return [best[kind] for kind in sorted(best, key=lambda kind: (kind not in LINK_KINDS, kind))]
