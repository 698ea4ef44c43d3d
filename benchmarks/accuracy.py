"""Prints the tables of docs/accuracy.md.

    python -m benchmarks.accuracy [--models DIR] [--keep DIR] [--ranks NAME...] -- [SOURCE=]FOLDER...

Each log is replayed with the default config, but for leads from --leads. With --models, the output of
`benchmarks.fit`, it is scored by the model that was fitted without its source. With --keep, what the replays
raised is saved there, and what is there already is used.
"""

import argparse
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from msgspec import Struct, json
from msgspec.structs import replace

from benchmarks.datasets import Dataset, dataset
from detectors.alert import LINK_KINDS, Alert, rfc3339
from detectors.evaluation.census import Who
from detectors.event import ACTIVITY
from sockwatch.api.evaluation.report import FUSED
from sockwatch.api.evaluation.runs import Runs
from sockwatch.api.replaying import replay
from streams.config import Config

SIZES = ((1, 2), (3, 9), (10, 19), (20, 10**9))
BANDS = (0.2, 0.5, 0.9, 0.97, 1.01)
RANKED_AFTER = 20


class Raised(Struct):
    alerts: list[Alert]
    leads: list[Alert]
    sizes: dict[str, int]
    banned: dict[str, str]
    first: float | None = None  # the share of large later accounts whose best match is right


def run(options: argparse.Namespace, source: Dataset) -> Raised:
    kept = options.keep / f"{source.folder.name}.json"
    if kept.exists():
        return json.decode(kept.read_bytes(), type=Raised)
    model = options.models and str(options.models / f"without-{source.source}.json")
    config = Config(link=replace(Config().link, model=model))
    raised, domains = Raised([], [], Counter(), {}), {}
    for event in source.events():
        raised.sizes[event.account] += event.kind in ACTIVITY
        domains[event.account] = event.domain
        if event.kind == "ban":
            raised.banned.setdefault(event.account, rfc3339(event.time))
    with_leads = replace(config, alerts=replace(config.alerts, lead_threshold=options.leads))
    replay(source.file, alerts=raised.alerts.extend, leads=raised.leads.extend, config=with_leads)
    if source.folder.name in options.ranks:
        operators, sought = source.operators(), [Who(domains[a], a) for a in large_later(source, raised)]
        matches = Runs(source.events, config, lambda _: None).rankings(sought, RANKED_AFTER)[FUSED]
        raised.first = fmean(
            any(operators.get(best.account) == operators[who.account] for best in matches[who][:1])
            for who in sought
        )
    kept.write_bytes(json.encode(raised))
    return raised


def large_later(source: Dataset, raised: Raised) -> list[str]:
    groups = ([who.account for who in group] for group in source.known().groups)
    return [a for group in groups for a in [a for a in group if raised.sizes.get(a, 0) >= RANKED_AFTER][1:]]


def share(values: Iterable[float]) -> str:
    return f"{fmean(listed):.2f}" if (listed := list(values)) else "–"


def rows(source: Dataset, raised: Raised) -> list[list[str]]:
    """One for each table."""
    operators = source.operators()
    later = {account for account, first in operators.items() if account != first}

    def right(alert: Alert) -> bool:
        return len({operators.get(account, account) for account in alert.accounts}) == 1

    links = [alert for alert in raised.alerts if alert.kind in LINK_KINDS]
    pairs = list({frozenset(alert.accounts): alert for alert in reversed(links)}.values())
    found = {account for alert in pairs if right(alert) for account in alert.accounts}
    # Once both accounts are banned, a lead comes too late.
    timely = [
        a for a in links + raised.leads if any(a.time < raised.banned.get(one, "9") for one in a.accounts)
    ]
    best = {lead.accounts[0]: lead for lead in sorted(timely, key=lambda lead: lead.probability)}
    ranked = sorted(best.values(), key=lambda lead: -lead.probability)
    led = later & {lead.accounts[0] for lead in ranked[: len(later)] if right(lead)}
    overall = [
        f"{len(pairs)}",
        share(alert.probability for alert in pairs),
        share(map(right, pairs)),
        share(account in found for account in large_later(source, raised)),
        share(account in found for account in later),
        f"{len(led) / len(later):.3f}" if later else "–",
        "" if raised.first is None else f"{raised.first:.2f}",
    ]
    sized = [[a for a in later if low <= raised.sizes.get(a, 0) <= high] for low, high in SIZES]
    by_size = [f"{len(found.intersection(band))} of {len(band)}" if band else "–" for band in sized]
    bands = [
        [a for a in [*pairs, *raised.leads] if low <= a.probability < high] for low, high in pairwise(BANDS)
    ]
    by_band = [
        f"{share(a.probability for a in band)} / {share(map(right, band))} ({len(band):,})" if band else "–"
        for band in bands
    ]
    return [overall, by_size, by_band]


def table(columns: Sequence[str], body: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (columns, ["---"] * len(columns), *body))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("datasets", metavar="[SOURCE=]FOLDER", type=dataset, nargs="+")
    parser.add_argument("--models", metavar="DIR", type=Path)
    parser.add_argument("--keep", metavar="DIR", type=Path)
    parser.add_argument("--ranks", metavar="NAME", nargs="+", default=[], help="also rank matches in these")
    parser.add_argument("--leads", metavar="P", type=float, default=BANDS[0])
    options = parser.parse_args()
    with TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        options.keep = options.keep or Path(scratch)
        options.keep.mkdir(parents=True, exist_ok=True)
        results = map(rows, options.datasets, pool.map(partial(run, options), options.datasets))
        by_name = dict(zip((one.folder.name for one in options.datasets), results, strict=True))
    headings = [
        [
            "Alerts",
            "Stated",
            "Right",
            "Found, 20+ events",
            "Found, any size",
            "In the best leads",
            "Ranked first",
        ],
        [f"{low}–{high} events" for low, high in SIZES[:-1]] + [f"{SIZES[-1][0]} or more"],
        [f"From {low}" for low in BANDS[:-1]],
    ]
    for place, columns in enumerate(headings):
        print(table(["Data", *columns], ([name, *result[place]] for name, result in by_name.items())))


if __name__ == "__main__":
    main()
