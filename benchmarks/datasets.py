"""Logs with known groups, each a folder that holds events.jsonl (or .jsonl.xz) and truth.json."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from msgspec import json

from detectors.event import Event
from sockwatch.api.demo import write_events
from sockwatch.api.evaluation.groups import Known, read_groups
from streams.formats.log import open_log
from streams.formats.settings import InputSettings


class Dataset(NamedTuple):
    """Data sets that are made of the same writing have one `source`, and are held out together."""

    source: str
    folder: Path

    @property
    def file(self) -> Path:
        return min(self.folder.glob("events.jsonl*"))

    def events(self) -> Iterator[Event]:
        with open_log([self.file], InputSettings()) as log:
            yield from log.events()

    def known(self) -> Known:
        truth = self.folder / "truth.json"
        return (
            read_groups(truth, InputSettings())
            if any(json.decode(truth.read_bytes()).values())
            else Known([])
        )

    def operators(self) -> dict[str, str]:
        """For each account of a group, the group's first."""
        return {who.account: group[0].account for group in self.known().groups for who in group}


def dataset(argument: str) -> Dataset:
    """FOLDER, or SOURCE=FOLDER."""
    source, _, folder = argument.rpartition("=")
    if not any(Path(folder).glob("events.jsonl*")) or not Path(folder, "truth.json").is_file():
        raise argparse.ArgumentTypeError(f"{folder} must hold events.jsonl and truth.json")
    return Dataset(source or Path(folder).resolve().name, Path(folder).resolve())


def write_dataset(folder: Path, events: Iterable[Event], groups: list[list[str]]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_events(folder / "events.jsonl", events)
    (folder / "truth.json").write_bytes(json.encode({"groups": groups}))
