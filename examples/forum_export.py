"""Writes posts.csv and bans.csv as a small forum might export them. Every account and post is synthetic."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from detectors.alert import rfc3339
from streams.synthetic import community


def write(name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([columns, *rows])


if __name__ == "__main__":
    events = community(accounts=100, serial=0.03).events
    write(
        "posts.csv",
        ("post_id", "user", "created_at", "thread", "body"),
        ((e.id, e.account, rfc3339(e.time), e.item, e.text) for e in events if e.kind == "post"),
    )
    write(
        "bans.csv",
        ("user", "banned_at", "reason"),
        ((e.account, rfc3339(e.time), e.reason) for e in events if e.kind == "ban"),
    )
