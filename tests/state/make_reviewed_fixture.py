"""Writes a state with cases and verdicts, by the Sockwatch on the import path: run it at a release.

It uses the public API and the synthetic community alone, and records the cases as that release gave them.
"""

import json
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec import convert, to_builtins

import sockwatch
from sockwatch.api.demo import write_events
from state.directory import FORMAT
from streams.synthetic import community


def write(folder, scratch):
    forum, state = community(seed=1, accounts=70), folder / "state"
    config = convert({"link": {"min_accounts": 20}, "alerts": {"threshold": 0.6}}, sockwatch.Config)
    write_events(scratch / "events.jsonl", forum.events)
    alerts = sockwatch.replay(scratch / "events.jsonl", state=state, config=config).alerts
    links = [alert.accounts for alert in alerts if len(alert.accounts) == 2]
    assert len(links) > 2, "one link must be left with no verdict: try another seed"
    named = {account for alert in alerts for account in alert.accounts}
    others = sorted({event.account for event in forum.events} - named)
    for decision, accounts in [
        ("confirmed", links[0]),
        ("false_alarm", links[1]),
        ("confirmed", others[:2]),
        ("legitimate", others[2:4]),
    ]:
        review = sockwatch.Review(decision, tuple(accounts), note=f"Why it is {decision}", reviewer="kim")
        sockwatch.give_verdict(review, state=state, config=config)
    sockwatch.erase_account(others[4], state=state, config=config)  # which also compacts the files
    with sockwatch.State(state) as opened:
        verdicts = opened.domain().casebook.cases.verdicts()
    expected = {"cases": sockwatch.list_cases(state), "verdicts": verdicts, "known": others[:2]}
    (folder / "expected.json").write_text(json.dumps(to_builtins(expected), indent=1))


if __name__ == "__main__":
    from make_fixture import FIXTURES, without_logs

    with TemporaryDirectory() as kept, TemporaryDirectory() as scratch:
        write(Path(kept), Path(scratch))
        with tarfile.open(FIXTURES / f"reviewed-{FORMAT}.tar.xz", "w:xz") as archive:
            archive.add(kept, ".", filter=without_logs)
