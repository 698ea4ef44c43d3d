"""Replays one large domain end to end, and times each tenth of it.

python -m benchmarks.scale [--accounts N]     synthetic accounts, of which one in 50 is banned
python -m benchmarks.scale --crowd N          accounts that all have one address and one page
python -m benchmarks.scale --file FILE
"""

import argparse
import resource
import time
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import pairwise
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import numpy as np
from msgspec.structs import replace

from benchmarks.process import size_of
from detectors.event import HOUR, Event
from sockwatch.api.demo import write_events
from sockwatch.api.replaying import Step, replay
from streams.synthetic import community

START, BANNED = 1.7e9, 0.02


def synthetic(accounts: int) -> Iterator[Event]:
    """Sizes follow a power law: seven accounts in ten have one event, and one in sixty has ten or more."""
    random, waiting = Random(0), []
    words = [word for event in community(accounts=100).events for word in event.text.split()]
    for number in range(accounts):
        now = when = START + 30 * number
        account, size = f"user{number}", min(int(random.paretovariate(1.8)), 200)
        for post in range(size):
            text = " ".join(random.choices(words, k=random.randint(4, 30)))
            item = f"page{int(random.paretovariate(0.3)) % accounts}"
            heappush(
                waiting, (when, number, post, Event(account, when, f"{number}-{post}", text=text, item=item))
            )
            when += random.expovariate(1 / (6 * HOUR))
        if random.random() < BANNED:
            heappush(waiting, (when, number, size, Event(account, when, f"{number}-ban", "ban")))
        while waiting and waiting[0][0] <= now:
            yield heappop(waiting)[-1]
    yield from (entry[-1] for entry in sorted(waiting))


def crowd(accounts: int) -> Iterator[Event]:
    for event in synthetic(accounts):
        yield (
            event
            if event.kind == "ban"
            else replace(event, text="", item="front", identifiers={"ip": ("192.0.2.1",)})
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--accounts", type=int, default=1_000_000)
    parser.add_argument("--crowd", type=int)
    parser.add_argument("--file", type=Path)
    options, marks = parser.parse_args(), []

    def mark(step: Step) -> None:
        if step.phase == "replaying":
            marks.append((step.done, time.perf_counter()))

    with TemporaryDirectory() as scratch:
        if (file := options.file) is None:
            file = Path(scratch, "events.jsonl")
            write_events(file, crowd(options.crowd) if options.crowd else synthetic(options.accounts))
        started = time.perf_counter()
        summary = replay(file, state=Path(scratch, "state"), on_progress=mark)
        seconds, stored = time.perf_counter() - started, size_of(Path(scratch, "state"))
    done, times = np.array(marks).T
    events = int(done[-1])
    rates = [events / 10 / (b - a) for a, b in pairwise(np.interp(np.linspace(0, events, 11), done, times))]
    memory = sum(
        resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print(f"{events:,} events in {seconds:.0f} s; {len(summary.alerts)} alerts")
    print(f"events a second, by tenth: {', '.join(f'{rate:,.0f}' for rate in rates)}")
    print(f"the last tenth runs at {rates[-1] / rates[1]:.2f} of the rate of the second")
    print(f"peak memory of both processes: {memory >> 10:,} MB; state: {stored >> 20:,} MB")


if __name__ == "__main__":
    main()
