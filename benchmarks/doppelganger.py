"""The Doppelgänger Finder in its paper's setting, with the fused score on the same pseudonyms.

    python benchmarks/doppelganger.py DATA/forum
    python benchmarks/doppelganger.py DATA/german --pseudonyms 40 --oblivious --real

The folder holds events.jsonl.xz and truth.json. Accounts are split by item into pseudonyms of 20
instances of 750 characters. Each of three folds is judged by a threshold from the other two.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from detectors.doppelganger.confusion import Confusion, Scenario, best_threshold
from detectors.doppelganger.finder import attributions, pair_scores
from detectors.doppelganger.simulation import cast, pair_counts
from detectors.event import Event, Post
from detectors.language.grammar import recognise
from detectors.language.terms import Vocabulary
from detectors.text.prose import prose
from sockwatch.api.doppelganger import find_doppelgangers
from sockwatch.api.languages import load_language
from sockwatch.api.replaying import replay
from sockwatch.api.state import State
from streams.config import Config
from streams.formats.log import open_log
from streams.formats.native import encode_event

FOLDS = 3
POST_CHARACTERS = 2000  # about what a snapshot retains of a post
CONFIG = Config()


def read_pool(folder, truth):
    """The posts of accounts known to have one writer each, no two of them the same."""
    excluded = set(truth.get("shared", ()))
    for kind in ("evasion", "concurrent", "aliases"):
        excluded.update(account for group in truth.get(kind, ()) for account in group[1:])
    posts = defaultdict(list)
    with open_log([folder / "events.jsonl.xz"], CONFIG.input) as log:
        for event in log.events():
            if event.kind == "post" and event.account not in excluded:
                posts[event.account].append(Post(event.time, prose(event.text)[:POST_CHARACTERS], event.item))
    needed = CONFIG.doppelganger.instances * CONFIG.doppelganger.characters
    return [own for own in posts.values() if sum(len(post.text) for post in own) >= needed]


def fused_scores(drawn):
    """Replay the pseudonyms as a domain of their own, and read the fused score of every pair."""
    size = len(drawn.pseudonyms)
    scores = np.zeros((size, size))
    with TemporaryDirectory() as scratch:
        events = Path(scratch, "events.jsonl")
        with events.open("wb") as file:
            for number, pseudonym in enumerate(drawn.pseudonyms):
                for post in (post for instance in pseudonym for post in instance):
                    event = Event(str(number), post.time, text=post.text, item=post.item)
                    file.write(encode_event(event) + b"\n")
        replay(events, state=Path(scratch, "state"), config=CONFIG)
        with State(Path(scratch, "state"), CONFIG) as state:
            view = state.domain()
            scores[:] = -np.inf
            for number in range(size):
                for match in view.similar(str(number), size):
                    scores[number, int(match.account)] = match.score
    scores = np.maximum(scores, scores.T)
    return np.maximum(scores, scores[np.isfinite(scores)].min())


def cross_validate(name, folds, only=slice(None)):
    """`folds` are lists of scenarios. `only` picks those of each fold that are judged."""
    results = []
    for number, fold in enumerate(folds):
        threshold = best_threshold([s for other in folds[:number] + folds[number + 1 :] for s in other])
        confusion = Confusion.of(fold[only], threshold)
        results.append((confusion.precision, confusion.recall, confusion.f_score, threshold))
    print(
        "{:32} precision {:.3f}  recall {:.3f}  F0.5 {:.3f}  threshold {:.4f}".format(
            name, *np.mean(results, 0)
        )
    )


def real_aliases(folder, truth):
    """The product's own run on all the accounts, judged by their real authors."""
    with TemporaryDirectory() as scratch:
        replay(folder / "events.jsonl.xz", state=scratch, config=CONFIG)
        with State(scratch, CONFIG) as state:
            findings = find_doppelgangers(state.domain(), state.domain().accounts())
    rows = {account: row for row, account in enumerate(findings.accounts)}
    authors, scores = np.arange(len(rows)), np.zeros((len(rows), len(rows)))
    for group in truth["aliases"]:
        members = [rows[account] for account in group if account in rows]
        authors[members] = members[:1]
    for pair in findings.pairs:
        a, b = (rows[account] for account in pair.accounts)
        scores[a, b] = scores[b, a] = pair.score
    confusion = Confusion.of([Scenario(scores, authors)], findings.threshold)
    flagged = [len({authors[rows[a]] for a in pair.accounts}) == 1 for pair in findings.pairs if pair.flagged]
    linked = np.bincount(authors)[authors] > 1
    print(
        f"real aliases: top-1 {np.mean((authors[scores.argmax(axis=1)] == authors)[linked]):.3f}; "
        f"{sum(flagged)} of {len(flagged)} flagged pairs are right; F0.5 {confusion.f_score:.3f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--pseudonyms", type=int, default=100)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--oblivious", action="store_true", help="also with an unknown number of pairs")
    parser.add_argument("--real", action="store_true", help="also on the folder's real aliases")
    arguments = parser.parse_args()
    truth = json.loads((arguments.folder / "truth.json").read_text())
    pool = read_pool(arguments.folder, truth)
    language = load_language(recognise(Vocabulary().count_text(" ".join(p.text for p in pool[0]))).code)
    random = np.random.default_rng(arguments.seed)
    settings = CONFIG.doppelganger

    def draw(pairs):
        drawn = cast(pool, [settings.instances] * arguments.pseudonyms, pairs, settings, random)
        sizes = [len(pseudonym) for pseudonym in drawn.pseudonyms]
        print(
            f"{len(sizes)} pseudonyms of {len(set(drawn.authors))} authors, {min(sizes)}+ instances",
            flush=True,
        )
        return drawn

    def find(drawn):
        return Scenario(pair_scores(attributions(drawn.pseudonyms, language), "product"), drawn.authors)

    casts = [draw(arguments.pseudonyms // 2) for _ in range(FOLDS)]
    cross_validate("Doppelgänger Finder, matching", [[find(drawn)] for drawn in casts])
    cross_validate("fused score, matching", [[Scenario(fused_scores(c), c.authors)] for c in casts])
    if arguments.oblivious:
        counts = [pair_counts(arguments.pseudonyms, None, 1, random) for _ in range(FOLDS)]
        folds = [[find(draw(pairs)) for pairs in fold] for fold in counts]
        for place, name in enumerate(("none", "single", "random")):
            cross_validate(f"Doppelgänger Finder, {name}", folds, slice(place, place + 1))
    if arguments.real:
        real_aliases(arguments.folder, truth)


if __name__ == "__main__":
    main()
