"""How well shared accounts are found, by the disagreement test and by the LPA paper's rule.

    python benchmarks/shared.py DATA [PART...]

DATA holds the folders forum, commits and german. The parts are `planted` (forum's own answers),
`lowered` (the same, alerting from 0.5), `replanted` (new mergers of its other accounts, whose writers
and dates are known) and `unshared` (commits and german).
"""

import argparse
import json
import lzma
from collections import Counter, defaultdict
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from random import Random
from statistics import fmean, median
from tempfile import TemporaryDirectory

from sklearn.metrics import roc_auc_score

from detectors.linking.settings import LinkSettings
from sockwatch.api.replaying import replay
from sockwatch.api.shared import front_users, shared_accounts
from sockwatch.api.state import State
from streams.config import Config
from streams.link.settings import AlertSettings

LONG = 60  # events that an account needs to count toward the AUC
PAIRS = 25  # of each pattern


@contextmanager
def replayed(source, threshold=0.9):
    """The state, and each alerted account's probability."""
    # A domain that is never large enough to link saves time, and changes nothing measured here.
    unlinked = LinkSettings(min_accounts=10**9)
    config, alerts = Config(link=unlinked, alerts=AlertSettings(threshold=threshold)), []
    with TemporaryDirectory() as folder:
        replay(source, state=folder, alerts=alerts.extend, config=config)
        with State(folder, config) as state:
            yield state, {a.accounts[0]: a.probability for a in alerts if a.kind == "shared_account"}


def report(name, state, alerted, team):
    scores = {row.account: row.shared or 0 for row in state.accounts() if row.events >= LONG}
    auc = roc_auc_score([account in team for account in scores], list(scores.values()))
    right = len(alerted.keys() & team)
    print(
        f"{name}: AUC {auc:.3f}; {len(alerted)} alerts, {right} right, of {len(team)} shared;"
        f" mean stated probability {fmean(alerted.values() or [0]):.2f}"
    )


def planted(data):
    team = set(json.loads((data / "forum/truth.json").read_text())["shared"])
    with replayed(data / "forum/events.jsonl.xz") as (state, alerted):
        report("forum", state, alerted, team)
        view = state.domain()
        users = front_users(view).accounts
        long = [user for user in users if view.require(user.account).events >= LONG]
    auc = roc_auc_score([user.account in team for user in long], [-user.distance for user in long])
    suspects = {user.account for user in users if user.suspected}
    print(f"the paper's rule: AUC {auc:.3f}; {len(suspects)} suspects, {len(suspects & team)} right")
    print("failed temporal checks:", dict(Counter(flag for user in users for flag in user.activity.flags)))


def lowered(data):
    team = set(json.loads((data / "forum/truth.json").read_text())["shared"])
    with replayed(data / "forum/events.jsonl.xz", threshold=0.5) as (state, alerted):
        report("forum, alerting from 0.5", state, alerted, team)


def replant(data, random):
    """Forum without its planted shared accounts, and with new ones: each one's posts, as (time, writer)."""
    known = set(json.loads((data / "forum/truth.json").read_text())["shared"])
    posts = defaultdict(list)
    with lzma.open(data / "forum/events.jsonl.xz") as lines:
        for event in map(json.loads, lines):
            if event["kind"] == "post" and event["account"] not in known:
                posts[event["account"]].append(event)
    active = sorted(
        (account for account, own in posts.items() if 40 <= len(own) <= 400),
        key=lambda account: posts[account][len(posts[account]) // 2]["time"],
    )
    teams = {}
    pairs = random.sample(list(zip(active[::2], active[1::2], strict=False)), 2 * PAIRS)
    for number, (a, b) in enumerate(pairs):
        pattern = "handover" if number < PAIRS else "alternating"
        if pattern == "handover":
            # Their middle posts are about the same day, so half of each is kept.
            cut = posts[b][len(posts[b]) // 2]["time"]
            posts[a] = [event for event in posts[a] if event["time"] < cut]
            posts[b] = [event for event in posts[b] if event["time"] >= cut]
        teams[a] = pattern, {datetime.fromisoformat(e["time"]).timestamp() for e in posts[b]}
        posts[a] += [event | {"account": a} for event in posts.pop(b)]
    return [event for own in posts.values() for event in own], teams


def replanted(data):
    events, teams = replant(data, Random(0))
    with TemporaryDirectory() as folder:
        source = Path(folder) / "events.jsonl"
        source.write_text("".join(json.dumps(event) + "\n" for event in events))
        with replayed(source) as (state, alerted):
            report("replanted", state, alerted, teams.keys())
            print("alerted:", dict(Counter(teams[account][0] for account in alerted.keys() & teams)))
            describe(state.domain(), teams)


def describe(view, teams):
    """How often the evidence on the listed accounts is right about who wrote what, and when."""
    named, agreement, misses = Counter(), [], []
    for sharing in shared_accounts(view):
        if sharing.account not in teams or not sharing.writers:
            continue
        pattern, partner = teams[sharing.account]
        times = [post.time for post in view.require(sharing.account).posts if post.text]
        same = fmean(
            (t in partner) == (w == "2") for t, w in zip(times, sharing.writers.timeline, strict=True)
        )
        agreement.append(max(same, 1 - same))
        named[f"{pattern} called {sharing.writers.pattern}"] += 1
        if pattern == sharing.writers.pattern == "handover":
            since = datetime.fromisoformat(sharing.writers.since).timestamp()
            misses.append(abs(sum(t < since for t in times) - sum(t not in partner for t in times)))
    print(dict(named))
    print(f"posts given to the right writer {fmean(agreement):.3f}; handovers off by {median(misses)} posts")


def unshared(data):
    for name in ("commits", "german"):
        with replayed(data / name / "events.jsonl.xz") as (state, alerted):
            assessed = sum(row.shared is not None for row in state.accounts())
        print(f"{name}: {len(alerted)} alerts among {assessed} assessed accounts")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (planted, lowered, replanted, unshared)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", metavar="part")
    arguments = parser.parse_args()
    for part in arguments.parts or parts:
        parts[part](arguments.data)
