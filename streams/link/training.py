"""Gathers examples for the link model by running the real stages over a log whose groups are known.

The examples are the comparisons that the stream made, up to each pair's first alert. A pair's later looks
largely repeat its earlier ones, so the nth counts for 1/√n.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from random import Random

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from detectors.arrays import Floats
from detectors.event import Event
from detectors.linking.features import FEATURES, SCREENED, WIDTH
from detectors.linking.fitting import Examples, centred, fit_additive
from detectors.linking.index import Entry
from detectors.linking.linker import Judgement, Shortlist
from detectors.linking.model import Additive, LinkModel
from state.store import Store
from streams.cases.casebook import Casebook
from streams.config import Config
from streams.link.settings import AlertSettings
from streams.link.stage import LinkStage
from streams.link.watch import Given
from streams.messages import Update
from streams.meter import Meter
from streams.profile import ProfileStage

# Strangers that the screen puts below this are sampled in proportion to their odds, and weighted to match.
_SAMPLED_BELOW, _LEAST_SAMPLED = -2.5, 0.001
# Every pair that could be a lead gets a close look, and none is sent.
_ALERTS = AlertSettings(lead_threshold=0.06, daily_lead_budget=0, learn=False)
_SCREEN_PRECISION, _FINAL_PRECISION, _REFIT_PRECISION = 1.0, 3.0, 10.0
# Looks after an alert keep its current probability true as the accounts grow, and count for less.
_AFTER_ALERT = 0.2
_FAINT, _ALERTED = 0.4, 6.0
_COMMIT_EVENTS = 20_000

# Whether two accounts of a domain are one person's.
SamePerson = Callable[[str, str, str], bool]


class Gathered(Struct, frozen=True, eq=False):
    screen: Examples
    final: Examples


class _Rows:
    def __init__(self) -> None:
        self._rows: list[Floats] = []
        self._same: list[bool] = []
        self._weights: list[float] = []

    def add(self, row: Floats, same: bool, weight: float = 1.0) -> None:
        self._rows.append(row.astype(np.float32))
        self._same.append(same)
        self._weights.append(weight)

    def examples(self) -> Examples:
        return Examples(
            np.reshape(self._rows, (-1, WIDTH)), np.array(self._same, bool), np.array(self._weights)
        )


class Collector:
    """A `Recorder`."""

    def __init__(self, same_person: SamePerson) -> None:
        self._same_person, self._random = same_person, Random(0)
        self._screen, self._final = _Rows(), _Rows()
        self._looks: Counter[tuple[str, str, str]] = Counter()

    def screened(self, domain: str, shortlist: Shortlist, casebook: Casebook) -> None:
        own, draw = shortlist.subject.entry, self._random.random
        chances = np.exp(np.clip(shortlist.screen - _SAMPLED_BELOW, np.log(_LEAST_SAMPLED), 0)).tolist()
        for place, (other, chance) in enumerate(zip(shortlist.entries, chances, strict=True)):
            same = self._same_person(domain, own.account, other.account)
            if (same or draw() < chance) and _is_open(own, other, casebook):
                self._screen.add(shortlist.rows[place], same, 1 if same else 1 / chance)

    def judged(self, domain: str, judgement: Judgement, casebook: Casebook) -> None:
        newer, older = judgement.newer.entry, judgement.older.entry
        if not (newer.banned and older.banned):
            pair = (domain, newer.account, older.account)
            self._looks[pair] += 1
            weight = self._looks[pair] ** -0.5 * (1 if _is_open(newer, older, casebook) else _AFTER_ALERT)
            self._final.add(judgement.row, self._same_person(*pair), weight)

    def gathered(self) -> Gathered:
        return Gathered(self._screen.examples(), self._final.examples())


def gather(
    events: Iterable[Event],
    collector: Collector,
    config: Config,
    model: LinkModel,
    store: Store,
    commit: Callable[[], object] = lambda: None,
) -> Gathered:
    """Replay the events on an empty store. Verdicts are left out, since they would give the answers away."""
    config, meter = replace(config, alerts=_ALERTS), Meter()
    profile, link = (
        ProfileStage(store, config, meter),
        LinkStage(store, config, meter, Given(link=model), collector),
    )
    for number, event in enumerate(events, 1):
        for outcome in profile.apply(event) if event.kind != "verdict" else ():
            if isinstance(outcome, Update):
                link.apply(outcome)
        if number % _COMMIT_EVENTS == 0:
            commit()
    return collector.gathered()


def fit_model(gathered: Sequence[Gathered], prior: LinkModel | None = None) -> LinkModel:
    """With a `prior`, the fit moves from it as far as the examples warrant."""
    screened, judged = [part.screen for part in gathered], [part.final for part in gathered]
    if prior:
        screen = fit_additive(screened, FEATURES[:SCREENED], prior.screen, _REFIT_PRECISION)
        return LinkModel(screen, fit_additive(judged, FEATURES, prior.final, _REFIT_PRECISION))
    screen = fit_additive(screened, FEATURES[:SCREENED], None, _SCREEN_PRECISION)
    # Close looks show only pairs that passed the screen, so where they are silent, the screen's terms stand.
    first = fit_additive(judged, FEATURES, screen, _FINAL_PRECISION)
    # Most examples are faint leads, and it is the alerts that must be right.
    focused = [replace(part, weights=part.weights * _focus(first, part)) for part in judged]
    final = fit_additive(focused, FEATURES, screen, _FINAL_PRECISION)
    return LinkModel(screen, centred(final, judged))


def _focus(model: Additive, examples: Examples) -> Floats:
    probability: Floats = 1 / (1 + np.exp(-model.log_odds(examples.rows.astype(np.float64))))
    return _FAINT + _ALERTED * probability**2


def _is_open(a: Entry, b: Entry, casebook: Casebook) -> bool:
    """Groups are banned together, so a pair of banned accounts teaches what comes too late to use."""
    case = casebook.group(a.account)
    return not (a.banned and b.banned) and not (case and case == casebook.group(b.account))
