"""Sets the baselines the detector's two tasks: to raise links, and to rank an account's matches."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from msgspec import Struct

from detectors.evaluation.baselines import Scorer
from detectors.evaluation.census import ESTABLISHED, Census, Who
from detectors.evaluation.metrics import MILESTONES, TOP, Finding
from detectors.event import ACTIVITY, Event
from detectors.lpa.settings import LpaSettings
from detectors.text.counts import Terms
from detectors.text.prose import prose
from detectors.text.terms import add_terms

_MOST_WAITING = 200  # posts of one account held before they are counted


class Stage(Struct, frozen=True, eq=False):
    """An account's words up to some time."""

    time: float
    terms: Terms


def stages(events: Iterable[Event], census: Census, accounts: Iterable[Who]) -> dict[Who, list[Stage]]:
    """These accounts at each milestone once established, and at their last event, if they used a word."""
    seen = dict.fromkeys(accounts, 0)
    words: defaultdict[Who, Terms] = defaultdict(Terms)
    waiting: defaultdict[Who, list[str]] = defaultdict(list)
    found = defaultdict(list)
    for event in events:
        if event.kind not in ACTIVITY or (who := Who(event.domain, event.account)) not in seen:
            continue
        seen[who] += 1
        waiting[who].append(prose(event.text))
        due = (seen[who] >= ESTABLISHED and seen[who] in MILESTONES) or seen[who] == len(census[who].times)
        if due or len(waiting[who]) >= _MOST_WAITING:
            terms = words[who] = add_terms(words[who], waiting.pop(who))
            if due and len(terms.keys):
                found[who].append(Stage(event.time, Terms(terms.keys, terms.counts)))
    return dict(found)


def findings(
    scorer: Scorer, oldest_first: Sequence[Who], staged: Mapping[Who, list[Stage]], settings: LpaSettings
) -> list[Finding]:
    """At each stage, an account's best match among the older accounts, as those are at the log's end."""
    accounts = [who for who in oldest_first if who in staged]
    asked = [(older, who, stage) for older, who in enumerate(accounts) if older for stage in staged[who]]
    if not asked:
        return []
    rows = scorer([staged[who][-1].terms for who in accounts], [stage.terms for *_, stage in asked], settings)
    found = []
    for (older, who, stage), scores in zip(asked, rows, strict=True):
        best = int(scores[:older].argmax())
        found.append(Finding(frozenset((who, accounts[best])), stage.time, round(float(scores[best]), 6)))
    return found


def rankings(
    scorer: Scorer, candidates: Mapping[Who, Terms], asked: Mapping[Who, Terms], settings: LpaSettings
) -> dict[Who, list[Who]]:
    """The best matches of each account asked about, other than itself. One with no words has none."""
    accounts = [who for who, terms in candidates.items() if len(terms.keys)]
    worded = {who: terms for who, terms in asked.items() if len(terms.keys)}
    if not (accounts and worded):
        return {}
    rows = scorer([candidates[who] for who in accounts], list(worded.values()), settings)
    return {
        who: [accounts[i] for i in np.argsort(-scores, kind="stable")[: TOP + 1] if accounts[i] != who][:TOP]
        for who, scores in zip(worded, rows, strict=True)
    }
