"""Writes the stored-state fixture of the current format: `python tests/state/make_fixture.py`.

Run it once, at a format's first release. The fixtures of released formats stay as they are: they stand for
the state that users have.
"""

import json
import tarfile
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from detectors.event import Event
from detectors.linking.settings import LinkSettings
from sockwatch.api.demo import write_events
from state.directory import FORMAT
from streams.config import Config
from streams.embedded import Embedded
from streams.synthetic import community

FIXTURES = Path(__file__).with_name("fixtures")


def write(folder):
    """The state, left with its alerts undelivered; a sample of its events; and what it should hold."""
    forum = community(seed=0, accounts=45)
    erased = forum.truth.banned[0]
    events = [*forum.events, Event(erased, forum.events[-1].time + 1, "erasure", "erase")]
    with Embedded(folder / "state", Config(link=LinkSettings(min_accounts=20))) as runner:
        runner.feed(events)
        runner.commit({"fixture": len(events)})
        runner.finish()
        alerts = runner.link.pending()
        runner.store.purge()
    assert alerts, "the fixture must hold an alert: try another seed"
    write_events(folder / "sample.jsonl", events[::40] + [e for e in events if e.account == erased][:3])
    expected = {
        "position": len(events),
        "last_time": events[-1].time,
        "posts": Counter(e.account for e in events if e.kind == "post" and e.account != erased),
        "last_active": {e.account: e.time for e in events if e.kind == "post" and e.account != erased},
        "banned": sorted(e.account for e in events if e.kind == "ban" and e.account != erased),
        "links": forum.truth.evasion + forum.truth.concurrent,
        "alerts": [alert.id for alert in alerts],
    }
    (folder / "expected.json").write_text(json.dumps(expected, indent=1))


def without_logs(entry):
    """RocksDB's own logs hold the paths of the machine they were written on."""
    entry.uid = entry.gid = entry.mtime = 0
    entry.uname = entry.gname = ""
    return None if Path(entry.name).name.startswith("LOG") else entry


if __name__ == "__main__":
    FIXTURES.mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch:
        write(Path(scratch))
        with tarfile.open(FIXTURES / f"format-{FORMAT}.tar.xz", "w:xz") as archive:
            archive.add(scratch, ".", filter=without_logs)
