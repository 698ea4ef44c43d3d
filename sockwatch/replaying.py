"""Replay: run the events of files through the detector."""

import os
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from hashlib import blake2b
from itertools import islice
from pathlib import Path
from tempfile import mkstemp
from time import monotonic
from typing import Literal

from msgspec import Struct, json

from detectors.alert import Alert
from detectors.errors import SockwatchError
from sockwatch.summary import Summary
from streams.config import Config, load_config, with_model
from streams.embedded import REJECTS_FILE, AlertSink, Embedded
from streams.formats.log import Log, open_log
from streams.sinks import refuse_overlap

Place = Path | str

# Events between looks at the stop flag, the progress bar and the size of the batch.
STRIDE = 500
SHOWN_REJECTS = 3


class Step(Struct, frozen=True):
    """How far a replay is: in bytes while it reads, and in events from then on."""

    phase: Literal["reading", "replaying", "finishing"]
    done: int
    total: int | None


def replay(
    files: Place | Iterable[Place],
    *,
    state: Place | None = None,
    alerts: Place | AlertSink | None = None,
    leads: Place | AlertSink | None = None,
    rejects: Place | None = None,
    config: Config | Place | None = None,
    model: Place | None = None,
    on_progress: Callable[[Step], None] = lambda _: None,
    stop: threading.Event | None = None,
) -> Summary:
    """Run the events of `files` ("-" is standard input) through the detector, in time order.

    `state` is the directory to keep the result in; without one it is thrown away. Events that it already
    holds count once, so a replay that was killed is resumed by calling this again.

    Alerts go to the file `alerts` as JSON Lines ("-" is standard output), or to it if it is a function, or
    else into the summary. `leads` is a file or a function too; without it they are only in the state.
    Unusable events go to the file `rejects`. Setting `stop` commits and returns early.
    """
    started = monotonic()
    paths = [files] if isinstance(files, Path | str) else list(files)
    config = with_model(config if isinstance(config, Config) else load_config(config), model)
    if rejects is None and state is not None:
        rejects = Path(state) / REJECTS_FILE
    refuse_overlap(paths, alerts=alerts, leads=leads, rejects=rejects)
    collected: list[Alert] = []
    with ExitStack() as opened:
        rejects = rejects or opened.enter_context(_spare_rejects_file())
        runner = opened.enter_context(
            Embedded(state, config, collected.extend if alerts is None else alerts, rejects, leads=leads)
        )
        opened.enter_context(runner.serving())
        log = opened.enter_context(
            open_log(paths, config.input, lambda done, total: on_progress(Step("reading", done, total)))
        )
        _record_rejects(log, runner)
        skipped, reached = _feed(log, runner, on_progress, stop or threading.Event())
        if reached == log.count:
            on_progress(Step("finishing", reached, log.count))
            runner.finish()
        summary = Summary(
            events=log.count,
            skipped=skipped,
            remaining=log.count - reached,
            seconds=monotonic() - started,
            tallies=Counter(runner.meter.tallies),
            alert_kinds=Counter(runner.meter.alerts),
            alerts=tuple(collected),
            rejects_file=runner.rejects_path,
            first_rejects=tuple(map(runner.hashed, islice(log.rejects(), SHOWN_REJECTS))),
            notes=tuple(log.notes),
            lead_kinds=Counter(runner.meter.leads),
            leads_delivered=leads is not None,
            changed_settings=tuple(runner.changed_settings),
        )
        if log.error and not summary.remaining:
            raise PartlyRead(str(log.error), summary) from log.error
        return summary


class PartlyRead(SockwatchError):
    """A file broke off. The events before the break were replayed, as `summary` tells."""

    def __init__(self, message: str, summary: Summary) -> None:
        super().__init__(message)
        self.summary = summary


def _feed(
    log: Log, runner: Embedded, on_progress: Callable[[Step], None], stop: threading.Event
) -> tuple[int, int]:
    """Feed the events that the state lacks, and return the positions it began and ended at."""
    source = f"events {log.fingerprint}"
    start = position = int(runner.position(source) or 0)
    events = log.events(skip=start)
    while not stop.is_set() and (batch := list(islice(events, min(STRIDE, runner.config.replay.batch_size)))):
        runner.feed(batch)
        position += len(batch)
        if runner.full:
            runner.commit({source: position})
        on_progress(Step("replaying", position, log.count))
    runner.commit({source: position})
    return start, position


def _record_rejects(log: Log, runner: Embedded) -> None:
    """Rejects have a position of their own: two files can hold the same events and different bad lines."""
    digest = blake2b(log.fingerprint.encode(), digest_size=16)
    for reject in log.rejects():
        digest.update(json.encode((reject.cause, reject.record)))
    source = f"rejects {digest.hexdigest()}"
    start = position = int(runner.position(source) or 0)
    for reject in islice(log.rejects(), start, None):
        runner.reject(reject)
        position += 1
        if runner.full:
            runner.commit({source: position})
    if position > start:
        runner.commit({source: position})


@contextmanager
def _spare_rejects_file() -> Iterator[Path]:
    """A temporary state goes when the replay ends; its rejects, if there are any, must stay."""
    descriptor, name = mkstemp(prefix="sockwatch-rejects-", suffix=".jsonl")
    os.close(descriptor)
    path = Path(name)
    try:
        yield path
    finally:
        if not path.stat().st_size:
            path.unlink()
