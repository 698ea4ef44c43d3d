"""The replays of an evaluation: the real detector, each time on a new temporary state."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from msgspec.structs import replace

from detectors.alert import Alert
from detectors.evaluation import contest
from detectors.evaluation.baselines import BASELINES
from detectors.evaluation.census import ESTABLISHED, Who
from detectors.evaluation.metrics import TOP
from detectors.event import ACTIVITY, Event
from sockwatch.api.evaluation.report import FUSED
from sockwatch.api.replaying import STRIDE
from streams.config import Config
from streams.embedded import AlertSink, Embedded


class Runs:
    """`events` gives the log anew each time. `on_fed` hears how many more events were replayed."""

    def __init__(
        self, events: Callable[[], Iterable[Event]], config: Config, on_fed: Callable[[int], None]
    ) -> None:
        self._events, self._config, self._on_fed = events, config, on_fed

    def raised(self, threshold: float) -> tuple[list[Alert], list[Alert]]:
        """The alerts and the leads."""
        alerts: list[Alert] = []
        leads: list[Alert] = []
        config = replace(self._config, alerts=replace(self._config.alerts, threshold=threshold))
        with self._replayed(self._events(), config, alerts.extend, leads.extend):
            return alerts, leads

    def rankings(self, sought: Sequence[Who], posts: int) -> dict[str, dict[Who, list[Who]]]:
        """Each method's best matches for the sought accounts, in a log where those stop after `posts`."""
        found: dict[str, dict[Who, list[Who]]] = {name: {} for name in (FUSED, *BASELINES)}
        with self._replayed(_cut(self._events(), sought, posts), self._config, lambda _: None) as runner:
            for domain in sorted({who.domain for who in sought}):
                view, wanted = runner.link.view(domain), {who for who in sought if who.domain == domain}
                candidates, asked = {}, {}
                for snapshot in view.snapshots():
                    who = Who(domain, snapshot.account)
                    if snapshot.events >= baseline_size(self._config) and not snapshot.bot:
                        candidates[who] = snapshot.terms
                    if who in wanted:
                        asked[who] = snapshot.terms
                for who in asked:
                    found[FUSED][who] = [Who(domain, m.account) for m in view.similar(who.account, TOP)]
                for name, scorer in BASELINES.items():
                    found[name] |= contest.rankings(scorer, candidates, asked, self._config.lpa)
        return found

    @contextmanager
    def _replayed(
        self, events: Iterable[Event], config: Config, sink: AlertSink, leads: AlertSink | None = None
    ) -> Iterator[Embedded]:
        remaining = iter(events)
        with Embedded(None, config, sink, leads=leads) as runner:
            while batch := list(islice(remaining, STRIDE)):
                runner.feed(batch)
                if runner.full:
                    runner.commit()
                self._on_fed(len(batch))
            runner.finish()
            yield runner


def baseline_size(config: Config) -> int:
    """The baselines' scores take no account of size, so smaller accounts would flood their best matches."""
    return max(config.link.min_events, ESTABLISHED)


def _cut(events: Iterable[Event], accounts: Sequence[Who], posts: int) -> Iterator[Event]:
    left = Counter(dict.fromkeys(accounts, posts))
    for event in events:
        who = Who(event.domain, event.account)
        if who not in left:
            yield event
        elif left[who]:
            left[who] -= event.kind in ACTIVITY
            yield event
