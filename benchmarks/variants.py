"""The variants models on MovieLens: how often half of a user's ratings and tags finds the other half.

    python benchmarks/variants.py DATA [--repeats N] [--fused]

DATA holds the folder movielens, which is GroupLens's ml-latest-small.
"""

import argparse
import csv
import re
from collections import defaultdict
from pathlib import Path
from random import Random
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np
from msgspec.structs import replace

from detectors.event import Event
from detectors.folding import fold
from detectors.snapshot import Snapshot
from detectors.variants.identification import Similarity, variant_ranks
from detectors.variants.models import Corpus
from detectors.variants.settings import VariantsSettings
from sockwatch.api.demo import write_events
from sockwatch.api.replaying import replay
from sockwatch.api.state import State
from streams.config import Config

TOP = 10
MODELS = ("hour", "attitude", "attributes", "crowd", "crowd-weighted", "tags", "item-tags")


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def users(folder):
    """Each user's events, in order of time."""
    attributes = {}
    for movie in rows(folder / "movies.csv"):
        decade = tuple(f"{digits}0" for digits in re.findall(r"\((\d{3})\d\)\s*$", movie["title"]))
        attributes[movie["movieId"]] = {"genre": tuple(movie["genres"].split("|")), "decade": decade}
    events = defaultdict(list)
    for row in rows(folder / "ratings.csv") + rows(folder / "tags.csv"):
        opinion = {"rating": float(row["rating"])} if "rating" in row else {"tags": (row["tag"],)}
        user, item, time = row["userId"], row["movieId"], float(row["timestamp"])
        events[user].append(Event(user, time, item=item, item_attributes=attributes[item], **opinion))
    return [sorted(own, key=lambda event: event.time) for own in events.values()]


def halves(people, random):
    """Everyone's first half, then everyone's second, as accounts. With no `random`, early and late."""
    orders = [random.sample(own, len(own)) if random else own for own in people]
    return [
        [replace(event, account=f"{event.account}{side}") for event in part(own)]
        for side, part in (("a", lambda own: own[: len(own) // 2]), ("b", lambda own: own[len(own) // 2 :]))
        for own in orders
    ]


def by_model(name, splits):
    config, ranks = Config(), defaultdict(list)
    for accounts in splits:
        snapshots = [fold(Snapshot("default", own[0].account), own, config) for own in accounts]
        each, usual = (Corpus(snapshots, VariantsSettings(models)).profiles() for models in (MODELS, ()))
        for metric in ("cosine", "euclidean"):
            found, together = (
                variant_ranks(Similarity(p, metric), len(accounts) // 2) for p in (each, usual)
            )
            for model, places in (found | {"combined": together["combined"]}).items():
                ranks[metric, model].append(places)
    for (metric, model), places in ranks.items():
        first, top = np.equal(places, 1).mean(), np.less_equal(places, TOP).mean()
        print(f"{name:8}{metric:11}{model:18}first {first:.3f}  top {TOP} {top:.3f}")


def as_streamed(name, accounts, methods):
    """Through `replay` and `similar`, where every other half is a candidate, not just the second halves."""
    targets = [own[0].account for own in accounts[: len(accounts) // 2]]
    with TemporaryDirectory() as scratch:
        source, folder = Path(scratch) / "events.jsonl", Path(scratch) / "state"
        write_events(source, (event for own in accounts for event in own))
        pairs = [alert.accounts for alert in replay(source, state=folder, config=Config()).alerts]
        print(f"{name:8}{len(pairs)} alerts, {sum(a[:-1] == b[:-1] for a, b in pairs)} of them right")
        with State(folder, Config()) as state:
            for method in methods:
                found = state.similar(*targets, top=TOP, method=method)
                hits = [[match.account == f"{a[:-1]}b" for match in found[a]] for a in targets]
                first, top = fmean(any(row[:1]) for row in hits), fmean(map(any, hits))
                print(f"{name:8}similar --method {method:12}first {first:.3f}  top {TOP} {top:.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--repeats", type=int, default=20, help="random splits; the paper has 20")
    parser.add_argument("--fused", action="store_true", help="also replay one split of each kind")
    arguments = parser.parse_args()
    people, random = users(arguments.data / "movielens"), Random(0)
    by_model("random", (halves(people, random) for _ in range(arguments.repeats)))
    by_model("by time", [halves(people, None)])
    if arguments.fused:
        as_streamed("random", halves(people, Random(0)), ("variants", "fused"))
        as_streamed("by time", halves(people, None), ("variants", "fused"))
