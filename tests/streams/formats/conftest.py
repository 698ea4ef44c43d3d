from pathlib import Path
from typing import NamedTuple

import pytest
from msgspec.structs import replace

from streams.formats.log import open_log
from streams.formats.settings import InputSettings


class Read(NamedTuple):
    events: list
    rejects: list
    notes: str
    error: Exception | None
    fingerprint: str
    presets: list

    def column(self, key):
        return [getattr(event, key) for event in self.events]

    def without_ids(self):
        return [replace(event, id=None) for event in self.events]


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """`read(content, ..., **settings)`: each content is a path, or the text or bytes of a file."""
    folder = tmp_path_factory.mktemp("files")

    def read(*contents, **settings):
        paths = []
        for number, content in enumerate(contents):
            paths.append(content if isinstance(content, Path) else folder / f"file{number}")
            if not isinstance(content, Path):
                paths[-1].write_bytes(content.encode() if isinstance(content, str) else content)
        with open_log(paths, InputSettings(**settings)) as log:
            return Read(
                list(log.events()),
                list(log.rejects()),
                "\n".join(log.notes),
                log.error,
                log.fingerprint,
                log.presets,
            )

    return read


@pytest.fixture(scope="session")
def fixtures():
    return Path(__file__).parent / "fixtures"
