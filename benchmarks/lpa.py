"""LPA against its authors' program, on ten novels, and as a detector of planted links on a forum.

    python benchmarks/lpa.py DATA

DATA holds the folders lpa, novels and forum.
"""

import argparse
import csv
import json
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from msgspec.structs import astuple
from scipy.stats import kurtosis

from detectors.lpa.settings import LpaSettings
from sockwatch.api.lpa import analyse_domain, analyse_files
from sockwatch.api.replaying import replay
from sockwatch.api.state import State
from streams.config import Config

MIN_EVENTS = 30  # as in the paper


def reference(folder):
    analysis = analyse_files([folder / "frequency.csv"])
    ours = {
        (name, entry.element): entry.value for name in analysis.entities for entry in analysis.signature(name)
    }
    with (folder / "expected_top20.csv").open(encoding="utf-8") as file:
        errors = [
            abs(ours[row["document"], row["element"]] - float(row["value"])) for row in csv.DictReader(file)
        ]
    print(f"{len(errors)} reference values, largest difference {max(errors):.1e}")


def novels(folder):
    for epsilon in ("vocabulary", "corpus"):
        for terms, stems in (("words", False), ("content", True), ("nouns", True)):
            analysis = analyse_files(
                [folder], Config(lpa=LpaSettings(terms=terms, stems=stems, epsilon=epsilon))
            )
            austens = [name for name in analysis.entities if name.startswith("Austen")]
            right = sum(near.entity in austens for name in austens for near in analysis.nearest(name, 2))
            print(f"{terms}, stems {stems}, epsilon {epsilon}: {right} of the Austens' 6 nearest are Austens")


def forum(folder):
    with TemporaryDirectory() as scratch:
        replay(folder / "events.jsonl.xz", state=scratch)
        with State(scratch) as state:
            analysis = analyse_domain(state.domain(), min_events=MIN_EVENTS)
    distances = np.array([astuple(analysis.distances(name)) for name in analysis.entities])
    print(f"{len(distances)} accounts")
    for name, values in zip(("kld", "l1", "cosine", "rbd"), distances.T, strict=True):
        print(f"{name:7} mean {values.mean():.3f}  std {values.std():.3f}  kurtosis {kurtosis(values):.2f}")
    truth = json.loads((folder / "truth.json").read_text())
    links = {
        frozenset(pair) for group in truth["evasion"] + truth["concurrent"] for pair in combinations(group, 2)
    }
    links = {pair for pair in links if pair <= set(analysis.entities)}
    for r in (1, 2, 3, 4):
        found = analysis.close_pairs(r)
        right = len({frozenset(pair[:2]) for pair in found.pairs} & links)
        print(f"r = {r}: {found.below} of {found.total} pairs, with {right} of {len(links)} planted links")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    reference(data / "lpa")
    novels(data / "novels")
    forum(data / "forum")
