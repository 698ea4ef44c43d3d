"""The Doppelgänger Finder on a domain's accounts, from the posts their snapshots retain."""

import heapq
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, combinations, cycle

import numpy as np
from msgspec import Struct

from detectors.doppelganger.confusion import Confusion, Scenario, best_threshold
from detectors.doppelganger.finder import attributions, pair_scores
from detectors.doppelganger.instances import Pseudonym, instances
from detectors.doppelganger.settings import MIN_PSEUDONYMS, DoppelgangerSettings
from detectors.doppelganger.simulation import cast, pair_counts
from detectors.errors import SockwatchError
from detectors.event import Post
from detectors.language.grammar import recognise
from detectors.language.model import Language
from detectors.snapshot import Snapshot
from sockwatch.api.languages import MissingLanguageExtra, load_language
from streams.config import Config
from streams.link.view import DomainView, Match

log = logging.getLogger(__name__)


class Pair(Struct, frozen=True):
    accounts: tuple[str, str]
    score: float  # not a probability: it means something only against the threshold
    attributions: tuple[float, float]  # how much the first is taken for the second, and the reverse
    flagged: bool


class Findings(Struct, frozen=True):
    pairs: list[Pair]  # every pair of the accounts compared, highest score first
    threshold: float
    simulated: Confusion | None  # on the scenarios that chose the threshold; None if it was given
    accounts: list[str]
    skipped: dict[str, str]  # the accounts left out, and why
    background: int  # other accounts of the domain that filled up the run
    language: str | None  # whose models were used


def find_doppelgangers(
    view: DomainView,
    accounts: Sequence[str] = (),
    *,
    item: str | None = None,
    threshold: float | None = None,
    known_pairs: int | None = None,
    config: Config | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Findings:
    """Compare the given accounts, and everyone who posted on `item`, with one another.

    Unless a threshold is given, simulated scenarios choose it: ones with `known_pairs` doppelgänger pairs
    (the paper's matching threshold), or by default with any number (its oblivious one).
    """
    settings = (config or Config()).doppelganger
    if threshold is not None and not 0 <= threshold <= 1:
        raise SockwatchError("the threshold must be from 0 to 1")
    if threshold is not None and known_pairs is not None:
        raise SockwatchError("give either a threshold or the number of pairs from which to derive one")
    targets, skipped = _targets(view, accounts, item, settings)
    if known_pairs is not None and not 1 <= known_pairs <= len(targets) // 2:
        raise SockwatchError(f"{len(targets)} accounts can hold from 1 to {len(targets) // 2} pairs")
    names = [target.account for target in targets]
    others = _wordiest((s for s in view.snapshots() if s.account not in names), 2 * settings.max_accounts)
    others = [other for other in others if _obstacle(other, settings) is None]

    pseudonyms = [_pseudonym(target, settings) for target in targets]
    background = others[: max(settings.min_accounts - len(targets), 0)]
    sizes = cycle([len(pseudonym) for pseudonym in pseudonyms])
    pseudonyms += [_pseudonym(other, settings)[: next(sizes)] for other in background]
    _check_enough(len(pseudonyms), view)
    language = _language(targets, settings)

    simulated = None
    runs = 1 if threshold is not None else 1 + 3 * settings.rounds
    if threshold is None:
        # Real doppelgängers among the targets would count as errors, so they are used only if needed.
        pool = [s.posts for s in (others if len(others) >= len(pseudonyms) else [*others, *targets])]
        scenarios = []
        for scenario in _simulate(pool, pseudonyms, known_pairs, language, settings):
            scenarios.append(scenario)
            on_progress(len(scenarios), runs)
        threshold = best_threshold(scenarios)
        simulated = Confusion.of(scenarios, threshold)

    probabilities = attributions(pseudonyms, language)
    on_progress(runs, runs)
    there, scores = probabilities.tolist(), pair_scores(probabilities, settings.combination).tolist()
    pairs = [
        Pair((names[a], names[b]), scores[a][b], (there[a][b], there[b][a]), scores[a][b] > threshold)
        for a, b in combinations(range(len(names)), 2)
    ]
    pairs.sort(key=lambda pair: -pair.score)
    code = language.grammar.code if language else None
    return Findings(pairs, threshold, simulated, names, skipped, len(background), code)


def rank(view: DomainView, accounts: Sequence[str], top: int, config: Config) -> dict[str, list[Match]]:
    """Each account's likeliest doppelgängers. An account with no text has none.

    A domain of up to `max_accounts` writers is compared whole. In a larger one, each account is compared
    with the `candidates` that the fused score puts first.
    """
    settings = config.doppelganger
    asked = [view.require(account) for account in dict.fromkeys(accounts)]
    ranked: dict[str, list[Match]] = {snapshot.account: [] for snapshot in asked}
    asked = [snapshot for snapshot in asked if _is_writer(snapshot)]
    if not asked:
        return ranked
    wordiest = _wordiest(view.snapshots(), max(settings.max_accounts, settings.candidates) + 1)
    _check_enough(len(wordiest), view)
    language = _language(wordiest, settings)

    def compare(group: Sequence[Snapshot], wanted: Sequence[Snapshot]) -> None:
        group = sorted(group, key=lambda snapshot: snapshot.account)
        names = [snapshot.account for snapshot in group]
        probabilities = attributions([_pseudonym(snapshot, settings) for snapshot in group], language)
        scores = pair_scores(probabilities, settings.combination)
        for snapshot in wanted:
            row = names.index(snapshot.account)
            best = [column for column in np.argsort(-scores[row], kind="stable") if column != row][:top]
            ranked[snapshot.account] = [Match(names[column], float(scores[row, column])) for column in best]

    if len(wordiest) <= settings.max_accounts:
        compare(wordiest, asked)
        return ranked
    for snapshot in asked:
        likely = (
            view.snapshot(match.account) for match in view.similar(snapshot.account, settings.candidates)
        )
        group = {s.account: s for s in chain([snapshot], likely, wordiest) if s and _is_writer(s)}
        compare(list(group.values())[: settings.candidates + 1], [snapshot])
    return ranked


def _targets(
    view: DomainView, accounts: Sequence[str], item: str | None, settings: DoppelgangerSettings
) -> tuple[list[Snapshot], dict[str, str]]:
    named = sorted(set(accounts))
    if len(named) > settings.max_accounts:
        raise SockwatchError(
            f"{len(named)} accounts are over doppelganger.max_accounts ({settings.max_accounts})"
        )
    if item is not None:
        uses = {s.account: s.items[item] for s in view.snapshots() if item in s.items}
        if not uses:
            raise SockwatchError(f"no account in {view.name!r} has posted on {item!r}")
        named += sorted(uses.keys() - set(named), key=lambda account: (-uses[account], account))
    targets: list[Snapshot] = []
    skipped = {}
    for account in named:
        snapshot = view.require(account)
        if obstacle := _obstacle(snapshot, settings):
            skipped[account] = obstacle
        elif len(targets) == settings.max_accounts:
            skipped[account] = (
                f"not among the {settings.max_accounts} most active (doppelganger.max_accounts)"
            )
        else:
            targets.append(snapshot)
    if len(targets) < 2:
        reasons = "".join(f"; {account!r}: {why}" for account, why in list(skipped.items())[:3])
        raise SockwatchError(f"two or more accounts are needed, and {len(targets)} can be compared{reasons}")
    return sorted(targets, key=lambda target: target.account), skipped


def _simulate(
    pool: Sequence[Sequence[Post]],
    pseudonyms: Sequence[Pseudonym],
    known_pairs: int | None,
    language: Language | None,
    settings: DoppelgangerSettings,
) -> Iterable[Scenario]:
    random = np.random.default_rng(settings.seed)
    sizes = [len(pseudonym) for pseudonym in pseudonyms]
    counts = pair_counts(len(sizes), known_pairs, settings.rounds, random)
    casts = [cast(pool, sizes, pairs, settings, random) for pairs in counts]
    casts = [drawn for drawn in casts if len(drawn.authors) >= MIN_PSEUDONYMS]
    if all(len(set(drawn.authors)) == len(drawn.authors) for drawn in casts):
        raise SockwatchError(
            "no account has enough text, on different items, to be split into a known pair: "
            "give a threshold, or lower doppelganger.min_instances"
        )
    for drawn in casts:
        yield Scenario(
            pair_scores(attributions(drawn.pseudonyms, language), settings.combination), drawn.authors
        )


def _length(snapshot: Snapshot) -> int:
    return sum(len(post.text) for post in snapshot.posts)


def _is_writer(snapshot: Snapshot) -> bool:
    return not snapshot.bot and any(post.text for post in snapshot.posts)


def _wordiest(snapshots: Iterable[Snapshot], count: int) -> list[Snapshot]:
    return heapq.nsmallest(count, filter(_is_writer, snapshots), key=lambda s: (-_length(s), s.account))


def _pseudonym(snapshot: Snapshot, settings: DoppelgangerSettings) -> Pseudonym:
    """A writer's latest instances, or if it has too little text for one, all that it has."""
    made = instances(reversed(snapshot.posts), settings.characters, settings.instances)
    return made or [tuple(post for post in snapshot.posts if post.text)]


def _obstacle(snapshot: Snapshot, settings: DoppelgangerSettings) -> str | None:
    if snapshot.bot:
        return "a declared bot"
    fewest = min(settings.min_instances, settings.instances)
    if len(instances(reversed(snapshot.posts), settings.characters, fewest)) < fewest:
        return f"too little text for {fewest} instances of {settings.characters} characters"
    return None


def _check_enough(count: int, view: DomainView) -> None:
    if count < MIN_PSEUDONYMS:
        raise SockwatchError(
            f"{MIN_PSEUDONYMS} accounts with enough text are needed, and {view.name!r} has {count}"
        )


def _language(snapshots: Iterable[Snapshot], settings: DoppelgangerSettings) -> Language | None:
    if settings.language != "auto":
        return None if settings.language == "none" else load_language(settings.language)
    words = Counter(word for s in snapshots for post in s.posts[-20:] for word in post.text.lower().split())
    grammar = recognise(words)
    try:
        return load_language(grammar.code) if grammar else None
    except MissingLanguageExtra as error:
        log.warning("Going on without parts of speech, spelling and sentiment: %s", error)
        return None
