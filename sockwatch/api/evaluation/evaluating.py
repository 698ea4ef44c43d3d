"""Evaluate: plant cases in a log or take known ones, replay it, and mark what each method finds."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from detectors.alert import LINK_KINDS, Alert
from detectors.errors import SockwatchError
from detectors.evaluation import contest, planting
from detectors.evaluation.answers import Answers
from detectors.evaluation.baselines import BASELINES
from detectors.evaluation.census import ESTABLISHED, Census, Who, comparable, take_census
from detectors.evaluation.metrics import Band, Finding, Marker, Outcome, thresholds_for, top_k
from detectors.evaluation.splits import ACTIVE, Evasion, Serial
from detectors.event import DAY, Event
from sockwatch.api.evaluation.groups import Known, read_groups
from sockwatch.api.evaluation.report import FUSED, Cases, Evaluation, Method
from sockwatch.api.evaluation.runs import Runs, baseline_size
from sockwatch.api.replaying import Place, Step
from streams.config import Config, load_config, with_model
from streams.formats.files import display_name
from streams.formats.log import Log, open_log

# Every event's time and thread is held in memory, and the baselines compare all pairs of accounts.
MAX_EVENTS = 5_000_000
MAX_COMPARABLE = 20_000
MAX_SHARE = 0.5
# Reported besides those that are replayed, from the lowest of those up.
THRESHOLDS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.99)
BAND_EDGES = (0.7, 0.9, 0.97, 0.99)
# Under this many cases, a rate of one half is uncertain by more than 0.17 either way.
_FEW = 30
_CURVE_POINTS = 40


def evaluate(
    files: Place | Iterable[Place],
    *,
    groups: Place | None = None,
    share: float = 0.1,
    seed: int = 0,
    posts: Collection[int] = (ACTIVE,),
    thresholds: Collection[float] = (0.5,),
    config: Config | Place | None = None,
    model: Place | None = None,
    on_progress: Callable[[Step], None] = lambda _: None,
) -> Evaluation:
    """Measure the detector and three baselines on the log in `files`. Nothing is kept or sent.

    `groups` is a file of the accounts known to be one person's. Without it, cases are planted in `share` of
    the accounts, chosen by `seed`. The log is replayed at the configured threshold, at each of `thresholds`,
    and for each count of `posts` after which to rank matches.
    """
    _check_options(share, posts, thresholds)
    paths = [files] if isinstance(files, Path | str) else list(files)
    config = with_model(config if isinstance(config, Config) else load_config(config), model)
    known = None if groups is None else read_groups(groups, config.input)
    configured = config.alerts.threshold
    replayed = sorted({configured, *thresholds})

    def on_read(done: int, total: int | None) -> None:
        on_progress(Step("reading", done, total))

    with open_log(paths, config.input, on_read, limit=MAX_EVENTS + 1) as log:
        census, notes = _survey(log)
        domains = _large_enough(census, config, notes)
        plan = planting.Plan() if known else planting.plan(census, domains.values(), share, seed)
        marker = _marker(log, census, plan, known, notes)
        fed, total = 0, log.count * (len(replayed) + len(set(posts)))

        def events() -> Iterable[Event]:
            return plan.apply(log.events())

        def on_fed(count: int) -> None:
            nonlocal fed
            fed = min(fed + count, total)
            on_progress(Step("replaying", fed, total))

        runs, answers = Runs(events, config, on_fed), marker.answers
        raised = {threshold: runs.raised(threshold) for threshold in replayed}
        rankings = {n: runs.rankings(answers.sought, n) for n in sorted(set(posts))}
        on_progress(Step("finishing", total, total))
        baselines = _baseline_findings(events(), marker.census, domains.keys(), config)

    ranks = {name: {n: top_k(rankings[n][name], answers) for n in rankings} for name in (FUSED, *BASELINES)}
    alerts = {threshold: run[0] for threshold, run in raised.items()}
    links = _findings(alerts, LINK_KINDS)
    fused = _by_threshold(marker.links, links)
    at = [outcome.threshold for outcome in fused].index(configured)
    methods = {FUSED: Method(ranks[FUSED], fused[at], fused, _curve(reversed(fused)))}
    methods |= {
        name: _baseline(marker, findings, ranks[name], fused, at) for name, findings in baselines.items()
    }
    if not any(baselines.values()):
        notes.append("The baselines compare words, and this log has too few.")
    kinds = sorted({alert.kind for alert in alerts[configured]})
    return Evaluation(
        files=tuple(display_name(path).encode(errors="replace").decode() for path in paths),
        events=log.count,
        accounts=len(census),
        comparable=sum(map(len, domains.values())),
        days=round(marker.days, 2),
        threshold=configured,
        cases=_cases(answers, plan, share, seed),
        methods=methods,
        calibration=_calibration(marker, links, configured),
        shared=_by_threshold(marker.shared, _findings(alerts, {"shared_account"})),
        alerts_a_day={kind: marker.a_day(_findings(alerts, {kind})[configured]) for kind in kinds},
        notes=tuple(notes),
        by_size=marker.by_size(links[configured], map(Finding.of, raised[configured][1])),
    )


def _check_options(share: float, posts: Collection[int], thresholds: Collection[float]) -> None:
    if not 0 < share <= MAX_SHARE:
        raise SockwatchError(f"the share to plant must be above 0 and at most {MAX_SHARE}, not {share}")
    for count in posts:
        if count < 1:
            raise SockwatchError(f"a count of posts must be 1 or more, not {count}")
    for threshold in thresholds:
        if not 0 < threshold <= 1:
            raise SockwatchError(f"a threshold must be above 0 and at most 1, not {threshold}")


def _survey(log: Log) -> tuple[Census, list[str]]:
    if log.error:
        raise log.error
    if log.count > MAX_EVENTS:
        raise SockwatchError(f"the log has more than {MAX_EVENTS:,} events; evaluate a shorter period")
    notes = list(log.notes)
    if first := next(log.rejects(), None):
        notes.append(f"Unusable records left out: {log.rejected:,}, such as {first.place}: {first.message}")
    return take_census(log.events()), notes


def _large_enough(census: Census, config: Config, notes: list[str]) -> dict[str, list[Who]]:
    """The comparable accounts of the domains in which the detector can raise a link."""
    link = config.link
    domains = comparable(census, link.min_events)
    most = max(map(len, domains.values()), default=0)
    needed = f"{link.min_accounts} accounts"
    needed += f" with {link.min_events} or more posts and edits" if link.min_events else ""
    if most < link.min_accounts:
        raise SockwatchError(
            f"the log is too small to evaluate: a domain needs {needed}, and its largest has {most}. "
            "Give a longer period."
        )
    size = baseline_size(config)
    if (most := max(map(len, comparable(census, size).values()), default=0)) > MAX_COMPARABLE:
        raise SockwatchError(
            f"a domain has {most:,} accounts with {size} or more events, and the limit is "
            f"{MAX_COMPARABLE:,}; evaluate a shorter period"
        )
    large = {name: accounts for name, accounts in domains.items() if len(accounts) >= link.min_accounts}
    if small := len({who.domain for who in census}) - len(large):
        notes.append(f"Domains in which no link can be raised, for lack of {needed}: {small:,}.")
    return large


def _marker(log: Log, census: Census, plan: planting.Plan, known: Known | None, notes: list[str]) -> Marker:
    span = max(c.times[-1] if c.times else c.joined for c in census.values()) - min(
        c.joined for c in census.values()
    )
    if known:
        answers, absent = known.answers(census)
        lacking = f"Listed accounts with no post, edit or sign-up in the log: {len(absent):,}"
        lacking = f"{lacking}, such as {absent[0]!r}." if absent else ""
        problem = f"no known group has two accounts in one domain. {lacking}"
        notes += [lacking] if absent else []
    else:
        census = take_census(plan.apply(log.events()))
        answers = Answers(plan.groups(), plan.shared())
        problem = (
            f"the log is too small to evaluate: planting needs accounts with {ESTABLISHED} or more posts "
            "and edits, over some days, and no ban or verdict, and it has none. Give a longer period, or "
            "known groups."
        )
    if not answers.sought:
        raise SockwatchError(problem.strip())
    if len(answers.sought) < _FEW:
        notes.append(f"With only {len(answers.sought)} to find, the figures are rough: mind the intervals.")
    if span < DAY:
        notes.append("The log covers less than a day, and counts as one.")
    return Marker(answers, census, plan.planted(), max(span / DAY, 1))


def _cases(answers: Answers, plan: planting.Plan, share: float, seed: int) -> Cases:
    counts = len(answers.groups), len(answers.sought), None if answers.shared is None else len(answers.shared)
    if not plan.splits:
        return Cases("known", *counts)
    kinds = Counter(map(type, plan.splits.values()))
    return Cases("planted", *counts, kinds[Evasion] + kinds[Serial], share, seed, kinds[Serial])


def _findings(alerts: Mapping[float, list[Alert]], kinds: Collection[str]) -> dict[float, list[Finding]]:
    return {threshold: [Finding.of(a) for a in run if a.kind in kinds] for threshold, run in alerts.items()}


def _by_threshold(
    mark: Callable[[Iterable[Finding], float, bool], Outcome], runs: Mapping[float, list[Finding]]
) -> tuple[Outcome, ...]:
    """A threshold with no replay of its own takes the alerts of any replay that stated as much."""
    pooled = [finding for run in runs.values() for finding in run]
    shown = sorted({*runs, *(threshold for threshold in THRESHOLDS if threshold > min(runs))})
    return tuple(mark(runs.get(threshold, pooled), threshold, threshold in runs) for threshold in shown)


def _calibration(marker: Marker, runs: Mapping[float, list[Finding]], configured: float) -> tuple[Band, ...]:
    """Of the configured replay's alerts, and below its threshold of the lowest replay's."""
    lowest = min(runs)
    below = sorted({lowest, configured, *(edge for edge in BAND_EDGES if lowest < edge < configured)})
    above = [configured, *(edge for edge in BAND_EDGES if edge > configured), 1.0]
    return (*marker.calibration(runs[lowest], below), *marker.calibration(runs[configured], above))


def _baseline_findings(
    events: Iterable[Event], census: Census, names: Collection[str], config: Config
) -> dict[str, list[Finding]]:
    domains = [
        members for name, members in comparable(census, baseline_size(config)).items() if name in names
    ]
    staged = contest.stages(events, census, (who for members in domains for who in members))
    return {
        name: [
            finding
            for members in domains
            for finding in contest.findings(scorer, members, staged, config.lpa)
        ]
        for name, scorer in BASELINES.items()
    }


def _baseline(
    marker: Marker,
    findings: list[Finding],
    ranks: dict[int, tuple[float, ...]],
    fused: Sequence[Outcome],
    at: int,
) -> Method:
    if not findings:
        return Method(ranks, None, (), ())
    matched = tuple(marker.links(findings, t) for t in thresholds_for(findings, (o.alerts for o in fused)))
    # Precision among the first few alerts is mostly chance, so a long curve starts later.
    fewest = max(1, min(10, len(marker.answers.sought) // 10))
    budgets = np.geomspace(fewest, len(findings), _CURVE_POINTS).astype(int).tolist()
    swept = (marker.links(findings, t) for t in dict.fromkeys(thresholds_for(findings, budgets)))
    return Method(ranks, matched[at], matched, _curve(swept))


def _curve(outcomes: Iterable[Outcome]) -> tuple[tuple[float, float], ...]:
    return tuple((o.recall.value, o.precision.value) for o in outcomes if o.recall and o.precision)
