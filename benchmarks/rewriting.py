"""How often a ban evader is still found when a language model rewrites their posts.

    python -m benchmarks.rewriting DATA_DIR --python ENV/bin/python [--keep FILE]

DATA_DIR holds events.jsonl.xz, and truth.json with pairs under "evasion". ENV is an environment with torch
and transformers. A sample of the returning accounts stop after their first posts, each cut to a length.
The log is replayed with those posts as written, under a scripted disguise, and as the model rewrote them.
"""

import argparse
import json
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from random import Random
from statistics import fmean

from msgspec.structs import replace

from detectors.alert import LINK_KINDS, Alert
from detectors.evaluation.disguises import Disguise
from detectors.event import Event
from detectors.text.prose import prose
from streams.config import Config
from streams.embedded import Embedded
from streams.formats.log import open_log

MODEL = "HuggingFaceTB/SmolLM2-360M-Instruct"
CHARACTERS = 300
_STRIDE = 500


def cut(text: str) -> str:
    """A post's own prose, up to the last space within the length."""
    own = prose(text)
    return own if len(own) <= CHARACTERS else own[:CHARACTERS].rpartition(" ")[0]


def first_posts(events: Sequence[Event], accounts: Sequence[str], posts: int) -> Iterator[Event]:
    left = Counter(dict.fromkeys(accounts, posts))
    for event in events:
        if event.account not in left:
            yield event
        elif left[event.account] and cut(event.text):
            left[event.account] -= 1
            yield replace(event, text=cut(event.text))


def by_model(texts: list[str], python: str, model: str, keep: Path | None) -> list[str]:
    known = json.loads(keep.read_text(encoding="utf-8")) if keep and keep.exists() else {}
    if missing := [text for text in texts if text not in known]:
        command = [python, str(Path(__file__).with_name("rewrite_posts.py")), model]
        done = subprocess.run(command, input=json.dumps(missing).encode(), stdout=subprocess.PIPE, check=True)
        known |= zip(missing, json.loads(done.stdout), strict=True)
        if keep:
            keep.write_text(json.dumps(known), encoding="utf-8")
    return [known[text] for text in texts]


def words_kept(written: str, rewritten: str) -> float:
    before, after = (set(re.findall(r"\w+", text.lower())) for text in (written, rewritten))
    return len(before & after) / len(before) if before else 1.0


def found(events: Sequence[Event], older: dict[str, str]) -> list[int]:
    """The returning accounts that rank their old one first, are alerted, or at least led; wrong alerts."""
    alerts: list[Alert] = []
    leads: list[Alert] = []
    with Embedded(None, Config(), alerts.extend, leads=leads.extend) as runner:
        for start in range(0, len(events), _STRIDE):
            runner.feed(events[start : start + _STRIDE])
            if runner.full:
                runner.commit()
        runner.finish()
        view = runner.link.view(events[0].domain)
        first = sum(old in [match.account for match in view.similar(new, 1)] for new, old in older.items())
    alerted, led = ({a.accounts for a in raised if a.kind in LINK_KINDS} for raised in (alerts, leads))
    right = set(older.items())
    wrong = sum(pair[0] in older for pair in alerted - right)
    return [first, len(alerted & right), len((alerted | led) & right), wrong]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", metavar="DATA_DIR", type=Path)
    parser.add_argument("--python", default=sys.executable, help="an interpreter that has transformers")
    parser.add_argument("--model", default=MODEL)
    parser.add_argument(
        "--keep", metavar="FILE", type=Path, help="keeps the model's rewrites for another run"
    )
    parser.add_argument("--events", type=int, default=60_000, help="the length of the log to use")
    parser.add_argument("--accounts", type=int, default=32)
    parser.add_argument("--posts", type=int, default=6)
    options = parser.parse_args()

    with open_log([options.folder / "events.jsonl.xz"], Config().input, limit=options.events) as log:
        events = list(islice(log.events(), options.events))
    sizes = Counter(event.account for event in events if cut(event.text))
    pairs = json.loads((options.folder / "truth.json").read_text(encoding="utf-8"))["evasion"]
    pairs = [(new, old) for old, new in pairs if sizes[new] >= options.posts]
    older = dict(Random(0).sample(pairs, min(options.accounts, len(pairs))))
    events = list(first_posts(events, list(older), options.posts))
    theirs = [event for event in events if event.account in older]
    written, random = [event.text for event in theirs], Random(0)
    disguises = {account: Disguise.draw(random) for account in older}
    versions = {
        "As written": written,
        "Scripted disguise": [disguises[event.account].rewrite(event.text, random) for event in theirs],
        "Language model": by_model(written, options.python, options.model, options.keep),
    }

    print(f"{len(older)} returning accounts, {options.posts} posts each, in {len(events):,} events\n")
    print(
        "| Posts | Words kept | Ranked first | Alerted | Alert or lead | Wrong alerts |\n" + "|---" * 6 + "|"
    )
    for name, texts in versions.items():
        changed = {id(event): replace(event, text=text) for event, text in zip(theirs, texts, strict=True)}
        counts = found([changed.get(id(event), event) for event in events], older)
        kept = fmean(map(words_kept, written, texts))
        print(f"| {name} | {kept:.0%} | {' | '.join(map(str, counts))} |", flush=True)


if __name__ == "__main__":
    main()
