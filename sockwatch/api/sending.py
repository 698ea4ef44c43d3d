"""Send: put the events of files in a deployment's events topic."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from msgspec import Struct

from detectors.errors import SockwatchError
from detectors.event import Event
from streams.config import Config, load_config
from streams.formats.log import open_log
from streams.kafka.backlog import wait_until_processed
from streams.kafka.sender import Sender
from streams.messages import Reject

SHOWN_REJECTS = 3

_log = logging.getLogger(__name__)


class Sent(Struct, frozen=True):
    topic: str
    events: int
    rejects_topic: str
    rejects: int
    first_rejects: tuple[Reject, ...]
    notes: tuple[str, ...]  # how each file was read

    def lines(self) -> list[str]:
        lines = [*self.notes, f"Sent {self.events:,} events to {self.topic}."]
        if self.rejects:
            lines.append(f"Rejected {self.rejects:,}, which went to {self.rejects_topic}:")
            lines += [f"  {reject.place}: {reject.message}" for reject in self.first_rejects]
        return lines


class PartlySent(SockwatchError):
    """A file broke off, or the wait could not begin. What was sent before that is in `sent`."""

    def __init__(self, message: str, sent: Sent) -> None:
        super().__init__(message)
        self.sent = sent


def send(
    files: Path | str | Iterable[Path | str],
    *,
    brokers: str | None = None,
    prefix: str | None = None,
    config: Config | Path | str | None = None,
    rate: float | None = None,
    wait: bool = False,
    on_wait: Callable[[str, int], None] = lambda *_: None,
    on_stall: Callable[[str], None] = _log.warning,
) -> Sent:
    """Send the events of `files` ("-" is standard input) in time order, at most `rate` a second.

    Each gets an id if it had none, so a file sent twice counts once. With `wait`, return only when the
    workers have processed them; `on_wait` is told meanwhile which stage has how many records left, and
    `on_stall` what is probably wrong when a stage does not move.
    """
    config = config if isinstance(config, Config) else load_config(config)
    sender = Sender.open(config, brokers, prefix, create=True)
    shown: list[Reject] = []
    with open_log([files] if isinstance(files, Path | str) else files, config.input) as log, sender:
        rejected = log.rejected
        for unread in log.rejects():
            shown = [*shown, sender.reject(unread)][:SHOWN_REJECTS]
        for event in paced(log.events(), rate) if rate else log.events():
            if reject := sender.send(event):
                shown, rejected = [*shown, reject][:SHOWN_REJECTS], rejected + 1
    topics = sender.cluster.topics
    sent = Sent(
        topics.events.name, sender.sent, topics.rejects.name, rejected, tuple(shown), tuple(log.notes)
    )
    if log.error:
        raise PartlySent(str(log.error), sent) from log.error
    if wait:
        try:
            wait_until_processed(sender.cluster, on_wait, on_stall)
        except SockwatchError as error:
            groups = f"{sender.cluster.name('profile')} and {sender.cluster.name('link')}"
            needs = f"Describe on {topics.rerouted.name}, {topics.snapshots.name} and the groups {groups}"
            raise PartlySent(f"every event was sent, but waiting needs {needs}. {error}", sent) from error
    return sent


def paced(events: Iterable[Event], rate: float) -> Iterator[Event]:
    started = time.monotonic()
    for number, event in enumerate(events):
        if (early := started + number / rate - time.monotonic()) > 0:
            time.sleep(early)
        yield event
