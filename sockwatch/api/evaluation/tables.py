"""An evaluation in words and tables, the same for the terminal, the page and Markdown."""

from collections.abc import Sequence

from msgspec import Struct

from detectors.evaluation.metrics import MILESTONES, Outcome, Rate, Size
from sockwatch.api.evaluation.report import FUSED, NAMES, Evaluation, Method

NONE = "–"
_ESTIMATED = "~"
_SHOWN_K = (1, 3, 5, 10)


class Table(Struct, frozen=True):
    title: str
    columns: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    note: str


def introduction(result: Evaluation) -> list[str]:
    cases = result.cases
    log = (
        f"{result.events:,} events by {result.accounts:,} accounts over {result.days:,.0f} "
        f"day{'' if round(result.days) == 1 else 's'}. Large enough to compare: {result.comparable:,}."
    )
    if cases.evasions is None:
        return [
            log,
            f"Known groups: {cases.groups:,}. Later accounts, to be found: "
            f"{cases.sought:,}. A link outside the groups counts as an error, even if it is real.",
        ]
    return [
        log,
        f"Planted with seed {cases.seed} and share {cases.share}: ban evaders {cases.evasions:,} "
        f"({cases.serial_evaders or 0:,} of them under short-lived accounts), sockpuppets "
        f"{cases.groups - cases.evasions:,}, shared accounts {cases.shared:,}. Later accounts, to be found: "
        f"{cases.sought:,}. They wear no disguise and have no identifiers, and any real case in the log "
        "counts as an error. Precision depends on the share planted.",
    ]


def links(result: Evaluation) -> Table:
    rows = [
        (NAMES[name], *_figures(method.configured), _two(best_f1(method)))
        for name, method in result.methods.items()
        if method.configured
    ]
    return Table(
        f"Links at the configured threshold, {result.threshold}",
        ("Method", "Alerts", "Precision", "Recall", "A day", "Best F1"),
        rows,
        "In brackets, 95% intervals. Each baseline raises as many pairs as the fused score, and at least "
        "one, among accounts with 10 or more events. Best F1 is chosen afterwards; "
        "for the fused score, only among the thresholds below.",
    )


def by_size(result: Evaluation) -> Table:
    rows = [
        (
            _sizes(size),
            _total(size.recall),
            interval(size.recall),
            _total(size.precision),
            _two(size.precision.value if size.precision else None),
            _two(size.recall_with_leads.value if size.recall_with_leads else None),
            f"{size.lead_precision.hits:,} of {size.lead_precision.total:,}" if size.lead_precision else NONE,
        )
        for size in result.by_size
    ]
    return Table(
        "Links by the size of the later account",
        ("Events", "To find", "Recall", "Alerts", "Precision", "With leads", "Leads right"),
        rows,
        "An account's size is at the end of the log. “With leads” is recall when leads count as well. "
        "“Leads right” is of the pairs that never became an alert.",
    )


def by_threshold(result: Evaluation) -> Table:
    baselines = {NAMES[n]: m.by_threshold for n, m in result.methods.items() if n != FUSED and m.by_threshold}
    rows = [
        (_threshold(fused), f"{fused.alerts:,}", a_day(fused.alerts_a_day), *map(_pair, (fused, *others)))
        for fused, *others in zip(result.methods[FUSED].by_threshold, *baselines.values(), strict=True)
    ]
    return Table(
        "Precision / recall by threshold",
        ("Threshold", "Alerts", "A day", NAMES[FUSED], *baselines),
        rows,
        f"{_ESTIMATED} had no replay of its own: it counts the replays' alerts that stated at least this. "
        "That understates recall, as a pair alerts once and its evidence may grow later. Name it with "
        "--threshold to make it exact.",
    )


def ranks(result: Evaluation) -> Table:
    rows = [
        (NAMES[name], str(posts), *(_two(method.top_k[posts][k - 1]) for k in _SHOWN_K))
        for posts in result.methods[FUSED].top_k
        for name, method in result.methods.items()
    ]
    return Table(
        "Rank of the true match",
        ("Method", "After posts", *(f"Top {k}" for k in _SHOWN_K)),
        rows,
        "The share of later accounts, cut to their first posts, with the same person among the best matches.",
    )


def detection(result: Evaluation) -> Table:
    rows = [
        (NAMES[name], median(found), *(_two(found.found_within[n]) for n in MILESTONES))
        for name, method in result.methods.items()
        if (found := method.configured)
    ]
    return Table(
        "Events to detection",
        ("Method", "Median", *(f"By {n}" for n in MILESTONES)),
        rows,
        "The median is of the accounts found. The shares are of all accounts to be found.",
    )


def calibration(result: Evaluation) -> Table:
    rows = [
        (
            f"{band.low:g} to {band.high:g}",
            f"{band.right.total:,}",
            f"{band.stated:.3f}",
            interval(band.right),
        )
        for band in result.calibration
    ]
    return Table(
        "Calibration of links",
        ("Probability", "Alerts", "Mean stated", "Right"),
        rows,
        f"Bands under {result.threshold} are from the replay at the lowest threshold. "
        "The baselines state no probability.",
    )


def shared(result: Evaluation) -> Table:
    known = result.cases.shared
    return Table(
        "Shared accounts",
        ("Threshold", "Alerts", "Precision", "Recall", "A day"),
        [(_threshold(outcome), *_figures(outcome)) for outcome in result.shared],
        "Which accounts are shared is not known." if known is None else f"To be found: {known:,}.",
    )


def workload(result: Evaluation) -> Table:
    rates = {kind: rate for kind, rate in result.alerts_a_day.items() if rate}
    rates["all"] = sum(rates.values())
    counted = "only alerts that name no planted account" if result.cases.source == "planted" else "all alerts"
    return Table(
        "Expected alerts",
        ("Kind", "A day", "A year"),
        [(kind, a_day(rate), f"{365 * rate:,.0f}") for kind, rate in rates.items()],
        f"At the configured threshold. Rates a day are averaged over the whole log, and count {counted}.",
    )


def tables(result: Evaluation) -> dict[str, Table]:
    makers = (links, by_size, by_threshold, ranks, detection, calibration, shared, workload)
    return {make.__name__: make(result) for make in makers}


def best_f1(method: Method) -> float | None:
    return max((2 * r * p / (r + p or 1) for r, p in method.curve), default=None)


def interval(rate: Rate | None) -> str:
    return NONE if rate is None else f"{rate.value:.2f} ({rate.low:.2f}–{rate.high:.2f})"


def median(outcome: Outcome) -> str:
    return NONE if outcome.median_events is None else f"{outcome.median_events:g}"


def a_day(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 10 or not rate else f"{rate:.1f}" if rate >= 1 else f"{rate:.3f}"


def _figures(outcome: Outcome) -> tuple[str, ...]:
    rates = interval(outcome.precision), interval(outcome.recall)
    return f"{outcome.alerts:,}", *rates, a_day(outcome.alerts_a_day)


def _sizes(size: Size) -> str:
    if size.most is None:
        return f"{size.fewest} or more"
    return f"{size.fewest} to {size.most}" if size.most else "sign-up only"


def _total(rate: Rate | None) -> str:
    return f"{rate.total if rate else 0:,}"


def _threshold(outcome: Outcome) -> str:
    return f"{outcome.threshold:g}" + ("" if outcome.exact else f" {_ESTIMATED}")


def _pair(outcome: Outcome) -> str:
    return " / ".join(_two(rate.value if rate else None) for rate in (outcome.precision, outcome.recall))


def _two(value: float | None) -> str:
    return NONE if value is None else f"{value:.2f}"
