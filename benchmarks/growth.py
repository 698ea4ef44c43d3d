"""Time and memory of a replay when a synthetic forum has ten times the accounts and events.

python -m benchmarks.growth [ACCOUNTS]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.process import sockwatch
from sockwatch.api.demo import write_community


def main(accounts: int = 1_500) -> None:
    runs = []
    with TemporaryDirectory() as scratch:
        for size in (accounts, 10 * accounts):
            file = Path(scratch, f"{size}.jsonl")
            write_community(file, 0, size)
            with file.open("rb") as lines:
                events = sum(1 for _ in lines)
            runs.append(run := sockwatch("replay", file))
            print(
                f"{size:,} synthetic accounts, {events:,} events: {run.seconds:.1f} s, {run.megabytes:.0f} MB"
            )
    time, memory = runs[1].seconds / runs[0].seconds, runs[1].megabytes / runs[0].megabytes
    print(f"{time:.1f} times the time, and {memory:.1f} times the memory")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
