"""Latent Personal Analysis of counts, files, or a domain's accounts."""

import heapq
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from detectors.errors import SockwatchError
from detectors.language.terms import Vocabulary
from detectors.lpa.analysis import Analysis
from detectors.lpa.baseline import Baseline, Frequencies
from detectors.lpa.collection import Collection, Tally
from detectors.lpa.pairs import Signatures
from detectors.lpa.settings import LpaSettings
from detectors.text.counts import Terms
from sockwatch.api.languages import load_vocabulary
from sockwatch.api.lpa_files import is_table, name_documents, read_counts
from streams.config import Config
from streams.formats.table import read_text
from streams.link.view import DomainView, Match

log = logging.getLogger(__name__)

_SAMPLE_CHARACTERS = 20_000  # of each document, to tell the language
_BATCH = 4096  # signatures held at once while ranking


def analyse_counts(counts: Mapping[str, Mapping[str, float]], config: Config | None = None) -> Analysis:
    """Analyse each entity's count of each element.

    >>> plays = {"uk": {"hit": 8, "folk": 2}, "mx": {"hit": 2, "banda": 8}}
    >>> [entry.element for entry in analyse_counts(plays).signature("mx")]
    ['hit', 'banda', 'folk']
    """
    settings = (config or Config()).lpa
    terms = load_vocabulary(settings, lambda: _pooled(counts.values())).word_counter()
    return _analyse({entity: terms(row) for entity, row in counts.items()}, settings)


def analyse_texts(texts: Mapping[str, str], config: Config | None = None) -> Analysis:
    """Analyse the words of named texts."""
    settings = (config or Config()).lpa
    beginnings = (Vocabulary().count_text(text[:_SAMPLE_CHARACTERS]) for text in texts.values())
    vocabulary = load_vocabulary(settings, lambda: _pooled(beginnings))
    return _analyse({name: vocabulary.count_text(text) for name, text in texts.items()}, settings)


def analyse_files(
    paths: Sequence[Path | str], config: Config | None = None, columns: Sequence[str] | None = None
) -> Analysis:
    """Analyse tables of counts, or text files and folders of them with a file as an entity.

    `columns` names a table's entity, element and count columns, and marks a file of any name as a table.
    """
    config = config or Config()
    files = [Path(path) for path in paths]
    tables = [file for file in files if columns is not None or is_table(file)]
    if tables and len(tables) < len(files):
        raise SockwatchError(f"{tables[0]} is a table and other files are texts: give one kind or the other")
    if tables:
        return analyse_counts(read_counts(tables, columns, config.input), config)
    documents = name_documents(files)
    return analyse_texts(
        {name: read_text(file, config.input.encoding) for name, file in documents.items()}, config
    )


def analyse_domain(view: DomainView, config: Config | None = None, min_events: int = 1) -> Analysis:
    """Analyse the words of the accounts with at least `min_events` posts and edits."""
    accounts = (s for s in view.snapshots() if s.events >= min_events and len(s.terms.keys))
    return analyse_counts({snapshot.account: snapshot.terms.counter() for snapshot in accounts}, config)


def rank(view: DomainView, accounts: Sequence[str], top: int, config: Config) -> dict[str, list[Match]]:
    """Each account's nearest by signature, scored 1 − distance. Declared bots are never offered."""
    totals = view.totals()
    select = _selector(totals, config.lpa)
    baseline = Baseline.fit(select(totals), config.lpa)
    asked = {}
    for account in accounts:
        if len((terms := select(view.require(account).terms)).keys):
            asked[account] = baseline.signature(terms)

    nearest: dict[str, list[tuple[float, str]]] = {account: [] for account in accounts}
    selected = (
        (snapshot.account, select(snapshot.terms)) for snapshot in view.snapshots() if not snapshot.bot
    )
    signed = ((account, baseline.signature(terms)) for account, terms in selected if len(terms.keys))
    while asked and (batch := dict(islice(signed, _BATCH))):
        packed = Signatures.pack([*batch.values(), *asked.values()])
        for row, account in enumerate(asked, len(batch)):
            distances = packed.distances(row, len(batch)).tolist()
            found = [pair for pair in zip(distances, batch, strict=True) if pair[1] != account]
            nearest[account] = heapq.nsmallest(top, nearest[account] + found)
    return {
        account: [Match(other, 1 - distance) for distance, other in pairs]
        for account, pairs in nearest.items()
    }


def _analyse(counts: Mapping[str, Mapping[str, float]], settings: LpaSettings) -> Analysis:
    collection = Collection.of(counts)
    analysis = Analysis(collection, settings)
    if empty := sorted(counts.keys() - set(collection.entities)):
        log.warning("Left out %d with nothing to count, such as %r.", len(empty), empty[0])
    return analysis


def _pooled(rows: Iterable[Mapping[str, float]]) -> Mapping[str, float]:
    pooled: Counter[str] = Counter()
    for row in rows:
        pooled.update(row)
    return pooled


def _selector(totals: Terms, settings: LpaSettings) -> Callable[[Terms], Frequencies]:
    """A function from an account's words to its counts of the terms that the settings ask for."""
    vocabulary = load_vocabulary(settings, totals.counter)
    if vocabulary.language is None and vocabulary.stem is None:
        return lambda terms: terms
    count = vocabulary.word_counter()
    numbers = {term: number for number, term in enumerate(sorted(count(totals.counter())))}

    def select(terms: Terms) -> Tally:
        counts = count(terms.counter())
        keys = np.array([numbers.setdefault(term, len(numbers)) for term in counts], np.uint32)
        order = np.argsort(keys)
        return Tally(keys[order], np.array(list(counts.values()), np.float64)[order])

    return select
