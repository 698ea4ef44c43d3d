"""A worker's Prometheus metrics. docs/operations.md lists them."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from threading import Lock
from typing import Literal, get_args

import prometheus_client as prometheus
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from detectors.alert import LINK_KINDS, Alert
from detectors.event import AlertKind, Kind
from streams.formats.errors import Cause
from streams.meter import Meter, Tally

Stage = Literal["profile", "link"]

# Domain names are users' text. With five kinds of alert, this keeps a worker to about a thousand series.
MAX_DOMAINS = 100
MAX_LABEL_CHARACTERS = 80
OTHER_DOMAINS = "(other)"

PROBABILITY_BUCKETS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999, 1.0)
# A quantile is interpolated inside its bucket, so from a second up no bound is over 1.5 times the one before.
SECONDS_BUCKETS = (
    *(0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10, 15, 20, 30, 45),
    *(60 * minutes for minutes in (1, 1.5, 2, 3, 4, 5, 7.5, 10, 15, 20, 30, 45, 60)),
)

# Each tally's metric, label and help.
_TALLIES: dict[Tally, tuple[str, str, str]] = {
    "events": ("events", "kind", "Events applied to their accounts."),
    "repeats": ("repeats", "", "Events ignored as repeats, or as older than an erasure."),
    "rejects": ("rejects", "cause", "Records that could not be used."),
    "snapshots": ("snapshots", "cause", "Snapshots sent to the link stage."),
    "comparisons": ("comparisons", "", "Comparisons made by the link stage."),
    "abstentions": ("abstentions", "reason", "Times a detector had too little data to judge."),
    "caps": ("caps", "cap", "Times a cap bit."),
    "withheld": ("alerts_withheld", "reason", "Alerts that were decided and not sent."),
    "leads_withheld": ("leads_withheld", "", "Times a lead was over its day's budget."),
    "collapses": ("links_collapsed", "", "Alerts whose link lost most of its probability."),
}


class Metrics(Meter):
    """A meter that Prometheus can scrape, from any thread. Tallies are read only at a scrape."""

    def __init__(self) -> None:
        super().__init__()
        prometheus.disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = prometheus.CollectorRegistry()
        self._lock = Lock()
        self._labels: set[str] = set()
        self._indexed: dict[str, int] = {}
        self._refitted: dict[str, float] = {}
        self._surges: dict[str, float] = {}
        self._verdicts: dict[tuple[str, str], tuple[int, int]] = {}

        def counter(name: str, text: str, *labels: str) -> prometheus.Counter:
            return prometheus.Counter(f"sockwatch_{name}", text, labels, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> prometheus.Gauge:
            return prometheus.Gauge(f"sockwatch_{name}", text, labels, registry=registry)

        def histogram(name: str, text: str, buckets: tuple[float, ...], *labels: str) -> prometheus.Histogram:
            return prometheus.Histogram(f"sockwatch_{name}", text, labels, registry=registry, buckets=buckets)

        self._alerts = counter("alerts", "Alerts decided.", "kind", "domain")
        self._leads = counter("leads", "Leads sent.", "kind", "domain")
        self._probability = histogram("alert_probability", "Stated by alerts.", PROBABILITY_BUCKETS, "kind")
        self._refit = histogram("refit_duration_seconds", "Working time of a refit.", SECONDS_BUCKETS)
        self.latency = histogram(
            "alert_latency_seconds", "From the deciding event's record to its alert's.", SECONDS_BUCKETS
        )
        self.rerouted = counter("rerouted", "Events passed on to the partition that owns their account.")
        self.recoveries = counter("recoveries", "Returns to the changelog after a failed commit.", "stage")
        self.rewinds = counter("rewinds", "Times the link stage went back for snapshots that it had missed.")
        self.sink_failures = counter("sink_failures", "Failed attempts to hand alerts to a sink.", "sink")
        self.lag = gauge("consumer_lag", "Records waiting for a partition owned here.", "stage", "partition")
        self.state_bytes = gauge("state_bytes", "Size of a partition's local copy.", "stage", "partition")
        self.ready = gauge("ready", "1 while a stage is recovered and in touch with Kafka.", "stage")

        # A series that starts at 0 lets rate() see its first increase.
        for kind in get_args(Kind):
            self.count("events", kind, 0)
        for cause in get_args(Cause):
            self.count("rejects", cause, 0)
        for kind in get_args(AlertKind):
            self._probability.labels(kind)
        for stage in get_args(Stage):
            self.recoveries.labels(stage)
        self.count("withheld", "budget", 0)
        registry.register(self)
        prometheus.ProcessCollector(registry=registry)

    def alert(self, alert: Alert) -> None:
        super().alert(alert)
        with self._lock:
            self._alerts.labels(alert.kind, self._label(alert.domain)).inc()
        self._probability.labels(alert.kind).observe(alert.probability)

    def lead(self, lead: Alert) -> None:
        super().lead(lead)
        with self._lock:
            self._leads.labels(lead.kind, self._label(lead.domain)).inc()

    def surge(self, domain: str, factor: float) -> None:
        with self._lock:
            self._surges[domain] = factor

    def indexed(self, domain: str, accounts: int) -> None:
        with self._lock:
            self._label(domain)
            self._indexed[domain] = accounts

    def refitted(self, domain: str) -> None:
        with self._lock:
            self._refitted[domain] = time.monotonic()

    def refit_took(self, seconds: float) -> None:
        self._refit.observe(seconds)

    def verdicts(self, domain: str, kind: str, right: int, wrong: int) -> None:
        with self._lock:
            self._verdicts[domain, kind] = right, wrong

    def forget(self, domains: Iterable[str]) -> None:
        """Drop the gauges of domains that another worker now reports."""
        gone = set(domains)
        with self._lock:
            for domain in gone:
                self._indexed.pop(domain, None)
                self._refitted.pop(domain, None)
                self._surges.pop(domain, None)
            self._verdicts = {key: totals for key, totals in self._verdicts.items() if key[0] not in gone}

    def forget_partition(self, stage: Stage, partition: int) -> None:
        for gauge in (self.lag, self.state_bytes):
            gauge.remove(stage, partition)

    def exposition(self) -> bytes:
        return prometheus.generate_latest(self.registry)

    def collect(self) -> list[Metric]:
        with self._lock:
            return [*self._tally_metrics(), *self._domain_metrics(), *self._verdict_metrics()]

    def _label(self, domain: str) -> str:
        label = domain[:MAX_LABEL_CHARACTERS]
        if label not in self._labels:
            if len(self._labels) >= MAX_DOMAINS:
                label = OTHER_DOMAINS
            if label not in self._labels:
                self._labels.add(label)
                for kind in get_args(AlertKind):
                    self._alerts.labels(kind, label)
                for kind in sorted(LINK_KINDS):
                    self._leads.labels(kind, label)
        return label

    def _tally_metrics(self) -> Iterator[Metric]:
        tallies = dict(self.tallies)
        for tally, (name, label, text) in _TALLIES.items():
            counts = {value: count for (of, value), count in tallies.items() if of == tally}
            family = CounterMetricFamily(f"sockwatch_{name}", text, labels=[label] if label else [])
            if label:
                for value, count in counts.items():
                    family.add_metric([value], count)
            else:
                family.add_metric([], sum(counts.values()))
            yield family

    def _domain_metrics(self) -> Iterator[Metric]:
        accounts: Counter[str] = Counter()
        for domain, count in self._indexed.items():
            accounts[self._label(domain)] += count
        yield _gauges("accounts_indexed", "Accounts in a domain's index.", "domain", accounts.items())
        # Newest first, so that of the domains which share a label the oldest stands.
        refits = sorted(self._refitted.items(), key=lambda refit: -refit[1])
        ages = {self._label(domain): time.monotonic() - when for domain, when in refits}
        yield _gauges("refit_age_seconds", "Since a domain's model was replaced.", "domain", ages.items())
        rising = sorted(self._surges.items(), key=lambda surge: surge[1])
        surges = {self._label(domain): factor for domain, factor in rising}
        yield _gauges("alert_surge", "A day's alerts over the domain's usual.", "domain", surges.items())

    def _verdict_metrics(self) -> Iterator[Metric]:
        right: Counter[str] = Counter()
        wrong: Counter[str] = Counter()
        for (_, kind), totals in self._verdicts.items():
            right[kind] += totals[0]
            wrong[kind] += totals[1]
        verdicts = GaugeMetricFamily("sockwatch_verdicts", "Alerts judged.", labels=["kind", "outcome"])
        for kind in get_args(AlertKind):
            verdicts.add_metric([kind, "right"], right[kind])
            verdicts.add_metric([kind, "wrong"], wrong[kind])
        yield verdicts
        shares = [(kind, right[kind] / judged) for kind, judged in (right + wrong).items()]
        yield _gauges("observed_precision", "Share of judged alerts that were right.", "kind", shares)


def _gauges(name: str, text: str, label: str, values: Iterable[tuple[str, float]]) -> Metric:
    family = GaugeMetricFamily(f"sockwatch_{name}", text, labels=[label])
    for value, number in values:
        family.add_metric([value], number)
    return family
