"""What a replay makes of a synthetic community, to hold a deployment against."""

from collections import defaultdict
from contextlib import closing
from hashlib import blake2b

from msgspec import structs

from detectors.alert import LINK_KINDS
from detectors.event import DAY, Event
from state.codec import encode
from streams.config import Config
from streams.embedded import Embedded
from streams.kafka.directory import Copies, ReadOnlyCopy
from streams.link.stage import LinkStage
from streams.meter import Meter
from streams.profile import ProfileStage
from streams.profile.identifiers import Hasher

# With two link partitions, one domain falls in each.
DOMAINS = ["forum", "wiki"]


def fingerprints(snapshots):
    """Each account's count of events, for a readable failure, and a digest of everything else in it.

    Identifiers are left out: they expire by their partition's clock, which only its own events move.
    """
    return {
        (snapshot.domain, snapshot.account): (
            snapshot.events,
            blake2b(encode(structs.replace(snapshot, identifiers=())), digest_size=8).hexdigest(),
        )
        for snapshot in snapshots
    }


def link_snapshots(stage):
    return [snapshot for domain in stage.domains() for snapshot in stage.view(domain).snapshots()]


def held(worker, stage):
    """The fingerprints in a worker's directory, by partition."""
    copies, found = Copies(worker.directory, stage), {}
    for partition in copies.partitions():
        with closing(ReadOnlyCopy(copies.path(partition))) as store:
            if stage == "profile":
                found[partition] = fingerprints(ProfileStage(store, Config(), Meter()).snapshots())
            else:
                found[partition] = fingerprints(link_snapshots(LinkStage(store, Config(), Meter())))
    return found


def owned(workers, stage):
    """The fingerprints of every account, from the worker that owns it."""
    accounts = {}
    for worker in workers:
        copies = held(worker, stage)
        for partition in worker.partitions(stage):
            assert not accounts.keys() & copies[partition].keys(), "an account is in two places"
            accounts |= copies[partition]
    return accounts


def counts(workers):
    """Events by account, once both stages agree."""
    profile = owned(workers, "profile")
    assert owned(workers, "link") == profile
    return {account: events for (_, account), (events, _) in profile.items()}


def post(account, number, **more):
    return Event(account, 1e9 + number * DAY, f"{account}-{number}", **{"text": f"Post {number}."} | more)


def pair(alert):
    return alert.domain, frozenset(alert.accounts)


def traced(community):
    """The events, with each planted pair on one device and mailbox, so that no order can hide its link."""
    hasher, shared = Hasher("the same in a replay and in a worker"), {}
    for older, newer in (*community.truth.evasion, *community.truth.concurrent):
        own = hasher.identifiers({"device": (f"device of {older}",), "email": (f"{older}@example.org",)})
        shared[older] = shared[newer] = own
    return [structs.replace(event, identifiers=shared.get(event.account)) for event in community.events]


class Undisturbed:
    def __init__(self, community, directory):
        self.events = traced(community)
        self.directory = directory
        self.alerts = []
        with Embedded(directory, Config(), self.alerts.extend) as replay:
            replay.feed(self.events)
            replay.finish()
            self.profile = fingerprints(replay.profile.snapshots())
            self.link = fingerprints(link_snapshots(replay.link))
        planted = community.truth.links()
        self.clear = [alert for alert in self.alerts if frozenset(alert.accounts) in planted]
        assert {alert.kind for alert in self.clear} == LINK_KINDS
        assert {alert.domain for alert in self.clear} == set(DOMAINS)

    def assert_matched_by(self, deployment):
        """The promise: the same counts in both stages, every clear link, and one case for a pair."""
        workers = [worker.wait_ready() for worker in deployment.workers if worker.expected_alive]
        deployment.settle()
        assert owned(workers, "profile") == self.profile
        assert owned(workers, "link") == self.link
        # As a consumer with Kafka's default settings sees them, aborted ones included.
        seen = defaultdict(set)
        for alert in deployment.alerts(isolation="read_uncommitted"):
            if alert.kind in LINK_KINDS:
                seen[pair(alert), alert.kind].add((alert.id, alert.case))
        assert all(len(forms) == 1 for forms in seen.values()), seen
        committed = deployment.alerts()
        assert len({alert.id for alert in committed}) == len(committed)
        named = {pair(alert): (alert.id, alert.kind, alert.accounts) for alert in committed}
        assert {(pair(alert), alert.kind) for alert in committed} >= seen.keys(), (
            "an alert was begun and never delivered"
        )
        differing = [
            (alert.kind, alert.accounts, named.get(pair(alert)))
            for alert in self.clear
            if named.get(pair(alert)) != (alert.id, alert.kind, alert.accounts)
        ]
        assert not differing, f"in the replay, and live: {differing}"
