"""Replay: run the events of files through the detector."""

import os
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from hashlib import blake2b
from itertools import islice
from pathlib import Path
from tempfile import mkstemp
from time import monotonic
from typing import Literal

from msgspec import Struct, json

from detectors.alert import Alert
from detectors.errors import SockwatchError
from detectors.event import Event
from sockwatch.api.summary import Summary
from streams.config import Config, load_config, with_model
from streams.embedded import REJECTS_FILE, AlertSink, Embedded
from streams.formats.log import Log, open_log
from streams.profile.second_process import SecondProcess
from streams.sinks import refuse_overlap

Place = Path | str

# Events between looks at the stop flag, the progress bar and the size of the batch.
STRIDE = 500
STRIDE_APART = 1000  # the second process saves every account that it touched after each
# Starting that process takes about as long as folding this many events; and the bytes that may hold as many.
WORTH_A_PROCESS = 20_000
LIKELY_WORTH_A_PROCESS = 4 << 20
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
        process = opened.enter_context(closing(SecondProcess()))

        def on_read(done: int, total: int | None) -> None:
            if _folds_apart(runner.config, (total or done) >= LIKELY_WORTH_A_PROCESS):
                process.start()
            on_progress(Step("reading", done, total))

        log = opened.enter_context(open_log(paths, config.input, on_read))
        _record_rejects(log, runner)
        skipped, reached = _feed(log, runner, process, on_progress, stop or threading.Event())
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
    log: Log,
    runner: Embedded,
    process: SecondProcess,
    on_progress: Callable[[Step], None],
    stop: threading.Event,
) -> tuple[int, int]:
    """Feed the events that the state lacks, and return the positions it began and ended at."""
    source = f"events {log.fingerprint}"
    start = position = int(runner.position(source) or 0)
    apart = _folds_apart(runner.config, log.count - start >= WORTH_A_PROCESS) and process.is_ready()
    length = min(STRIDE_APART if apart else STRIDE, runner.config.replay.batch_size)
    events = log.events(skip=start)
    runs = iter(lambda: [] if stop.is_set() else list(islice(events, length)), [])

    def feed_here(run: list[Event]) -> int:
        runner.feed(run)
        return len(run)

    while position < log.count and not stop.is_set():
        if apart:
            runner.commit({source: position})
        for fed in runner.feed_through(process, runs) if apart else map(feed_here, runs):
            position += fed
            if runner.full:
                runner.commit({source: position})
            on_progress(Step("replaying", position, log.count))
    process.close()
    runner.commit({source: position})
    return start, position


def _folds_apart(config: Config, is_large: bool) -> bool:
    """Whether the profile stage runs in a second process."""
    if config.replay.processes:
        return config.replay.processes == 2
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return is_large and cores > 1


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
