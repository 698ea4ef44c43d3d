"""One link partition, as its owner or as a standby. Every method blocks, and all run on one thread."""

import logging
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence

from msgspec import json

from detectors.alert import Alert
from state.codec import decode
from streams.config import Config
from streams.kafka.clients import COMMIT_BYTES
from streams.kafka.directory import Copies
from streams.kafka.post_deltas import restored
from streams.kafka.replica import REFRESH_SECONDS, Record, Replica
from streams.kafka.sequencing import Sequencer
from streams.kafka.topics import Cluster
from streams.kafka.transaction import Committer, Output
from streams.kafka.update_batches import Item, unpack
from streams.link.stage import LinkStage
from streams.link.tables import Tables
from streams.messages import PURGING, Update
from streams.metrics import Metrics

# Long enough for a large domain's model. A new owner does not wait for it: it aborts the transaction.
TRANSACTION_SECONDS = 60.0
# While snapshots keep coming, commits come this far apart, so that an account's successive ones are written
# once. An alert is committed at once, or under a backlog after the second of these.
BUSY_SECONDS, BACKLOG_SECONDS = 2.0, 0.5
# Progress alone is sent again twice a second, so what it changed can wait.
PROGRESS_SECONDS = 5.0
# Accounts whose last deciding event is timed; an alert follows its event within seconds.
TIMED_ACCOUNTS = 20_000

_log = logging.getLogger(__name__)


class Owner:
    """Runs the stage on a replica that is up to date, and commits what it decides."""

    def __init__(self, replica: Replica, cluster: Cluster, config: Config, metrics: Metrics) -> None:
        self._replica = replica
        self._cluster = cluster
        self._metrics = metrics
        self._topic = cluster.topics.snapshots
        topics, shadow = cluster.topics, config.alerts.shadow
        self._alerts = topics.shadow_alerts if shadow else topics.alerts
        self._leads = topics.shadow_leads if shadow else topics.leads
        self._arrivals: OrderedDict[tuple[str, str], float] = OrderedDict()
        self._updated = False  # since the last commit
        self._busy = False  # since the last call of `commit_if_due`
        self._skipped = -1  # the last foreign record, which a rewind can bring again
        self.stage = LinkStage(replica.store, config, metrics)
        number = replica.partition
        if replica.cursor.meets_new(self._topic):
            replica.cursor.offsets.clear()
        self.sequencer = Sequencer(
            replica.cursor,
            f"{self._topic.name}[{number}]",
            lambda: cluster.starts(self._topic, [number])[number],
            config.kafka.accept_loss,
        )

    def apply(self, record: Record) -> None:
        batch = unpack(record, self._topic)
        if batch is None:
            self._skip(record.offset)
            return
        for taken in self.sequencer.accept(batch, record.offset):
            self.stage.apply(self._opened(taken) if isinstance(taken, Item) else taken)

    def commit_if_due(self, committer: Committer, more_waiting: bool) -> bool:
        """True if every update applied so far is now durable."""
        replica, outbox = self._replica, self.stage.outbox
        alerts, leads = outbox.pending(), outbox.pending_leads()
        if alerts:
            patience = BACKLOG_SECONDS if more_waiting else 0.0
        elif self._updated or leads:
            patience = BUSY_SECONDS if more_waiting or self._busy else 0.0
        else:
            patience = PROGRESS_SECONDS if replica.buffered_bytes else REFRESH_SECONDS
        self._busy = False
        if not patience or replica.buffered_bytes >= COMMIT_BYTES or replica.is_older_than(patience):
            committer.run([replica], [])
            self._updated = False
            if alerts or leads:
                self.deliver(committer, alerts, leads)
            replica.purge_if_due()
        return not self._updated

    def deliver(self, committer: Committer, alerts: Sequence[Alert], leads: Sequence[Alert]) -> None:
        """A second transaction, so that even a reader of aborted records sees only alerts that will stand."""
        self.stage.outbox.delivered(alerts)
        self.stage.outbox.leads_delivered(leads)
        output = [
            Output(topic.name, alert.domain.encode(), json.encode(alert))
            for topic, decided in ((self._alerts, alerts), (self._leads, leads))
            for alert in decided
        ]
        committer.run([self._replica], output)
        for alert in alerts:
            if arrived := max(self._arrivals.get((alert.domain, account), 0.0) for account in alert.accounts):
                self._metrics.latency.observe(max(0.0, time.time() - arrived))

    def _skip(self, offset: int) -> None:
        if offset > self._skipped:
            self._skipped = offset
            self._metrics.count("rejects", "foreign")
            place = f"{self._topic.name}[{self._replica.partition}]@{offset}"
            _log.warning("skipped %s, which no profile stage wrote", place)

    def _opened(self, item: Item) -> Update:
        update = decode(item.update, Update)
        if item.omitted:
            whole = restored(update, item.omitted, Tables(self._replica.store, update.snapshot.domain).latest)
            if whole is None:
                self._metrics.count("caps", "lost_posts")
            update = whole or update
        self._updated = self._busy = True
        self._replica.cursor.erasures += update.cause in PURGING
        if update.cause != "sync":
            account = update.snapshot.domain, update.snapshot.account
            self._arrivals[account] = item.arrived
            self._arrivals.move_to_end(account)
            if len(self._arrivals) > TIMED_ACCOUNTS:
                self._arrivals.popitem(last=False)
        return update


class LinkPartition:
    """Holds the replica through every change of role."""

    def __init__(
        self, number: int, cluster: Cluster, config: Config, copies: Copies, metrics: Metrics
    ) -> None:
        self.number = number
        self._cluster = cluster
        self._config = config
        self._metrics = metrics
        self._committer: Committer | None = None
        self.replica = Replica(cluster, cluster.topics.link_changelog, number, copies)
        self.owner: Owner | None = None
        self.resume_at = 0  # in the snapshots topic; all before it is durable

    def take_over(self, keep_going: Callable[[], bool]) -> bool:
        """Fence the former owner, and only then read the rest of what it wrote. False if told to stop."""
        if self.owner and self._committer:
            # It was ours before the rebalance. If the broker takes a commit, nobody has owned it in between.
            self._committer.run([self.replica], [])
            return True
        self.stand_down()
        name = self._cluster.name(f"link.{self.number}")
        self._committer = Committer(self._config.kafka, name, TRANSACTION_SECONDS)
        if not self.replica.catch_up(keep_going):
            return False
        self.owner = Owner(self.replica, self._cluster, self._config, self._metrics)
        self.process([], more_waiting=False)  # delivers the alerts that the former owner left
        return True

    def process(self, records: Sequence[Record], more_waiting: bool) -> int | None:
        """Apply records of the snapshots topic. Returns the offset to go back to, if some were missed."""
        assert self.owner is not None and self._committer is not None
        rewinds = []
        for record in records:
            self.owner.apply(record)
            rewinds.append(self.owner.sequencer.take_rewind())
        if self.owner.commit_if_due(self._committer, more_waiting):
            self.resume_at = self.owner.sequencer.resume_at
        self._measure()
        return min((offset for offset in rewinds if offset is not None), default=None)

    def stand_by(self, keep_going: Callable[[], bool]) -> bool:
        self.stand_down()
        return self.replica.catch_up(keep_going)

    def follow(self, records: Sequence[Record], keep_going: Callable[[], bool]) -> int | None:
        """Apply records of the changelog. Returns the offset to read from, if it is not the next one."""
        if not self.replica.follow(records):
            self.replica.catch_up(keep_going)
        self.replica.purge_if_due()
        self._measure()
        return self.replica.position if records and records[-1].offset + 1 != self.replica.position else None

    def stand_down(self) -> None:
        """Stop owning, and forget all that was not committed."""
        if self.owner:
            self._metrics.forget(self.owner.stage.domains())
            self.owner = None
        if self._committer:
            self._committer.close()
            self._committer = None
        self.replica.reset()
        self._metrics.forget_partition("link", self.number)

    def close(self) -> None:
        try:
            self.stand_down()
        finally:
            self.replica.close()

    def _measure(self) -> None:
        self._metrics.state_bytes.labels("link", self.number).set(self.replica.size())
