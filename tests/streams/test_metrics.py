from itertools import pairwise

from prometheus_client.parser import text_string_to_metric_families

from detectors.alert import Alert
from streams.metrics import MAX_DOMAINS, OTHER_DOMAINS, SECONDS_BUCKETS, Metrics


def scraped(metrics, name):
    families = text_string_to_metric_families(metrics.exposition().decode())
    samples = [
        sample for family in families for sample in family.samples if sample.name == f"sockwatch_{name}"
    ]
    return {tuple(value for _, value in sorted(sample.labels.items())): sample.value for sample in samples}


def alert(domain, probability=0.97):
    return Alert("id", "case", "sockpuppet", domain, "", ("a", "b"), probability, ())


def test_tallies_become_counters_that_start_at_zero():
    metrics = Metrics()
    metrics.count("events", "post", 3)
    metrics.count("repeats")
    metrics.count("repeats", "erased")
    metrics.count("caps", "timers")
    assert {("post",): 3, ("ban",): 0}.items() <= scraped(metrics, "events_total").items()
    assert scraped(metrics, "repeats_total") == {(): 2}
    assert scraped(metrics, "caps_total") == {("timers",): 1}


def test_any_number_of_domains_gives_a_bounded_number_of_labels_and_loses_no_count():
    metrics = Metrics()
    for number in range(3 * MAX_DOMAINS):
        metrics.alert(alert(f"domain {number}"))
        metrics.indexed(f"domain {number}", 10)
        metrics.refitted(f"domain {number}")
    alerts, indexed = scraped(metrics, "alerts_total"), scraped(metrics, "accounts_indexed")
    assert len(indexed) == len(scraped(metrics, "refit_age_seconds")) == MAX_DOMAINS + 1
    assert {domain for domain, _ in alerts} == {domain for (domain,) in indexed}
    assert (alerts[OTHER_DOMAINS, "sockpuppet"], indexed[OTHER_DOMAINS,]) == (
        2 * MAX_DOMAINS,
        20 * MAX_DOMAINS,
    )


def test_a_domains_name_stays_text():
    metrics, name = Metrics(), 'a"} 1\nsockwatch_ready{stage="\\'
    metrics.indexed(name, 5)
    assert scraped(metrics, "accounts_indexed") == {(name,): 5}
    assert scraped(metrics, "ready") == {}


def test_probabilities_fall_in_buckets():
    metrics = Metrics()
    for probability in (0.92, 0.97, 1.0):
        metrics.alert(alert("forum", probability))
    buckets = scraped(metrics, "alert_probability_bucket")
    assert [buckets["sockpuppet", bound] for bound in ("0.9", "0.95", "0.98", "1.0")] == [0, 1, 2, 3]


def test_observed_precision_pools_the_domains_that_are_still_owned():
    metrics = Metrics()
    metrics.verdicts("forum", "sockpuppet", 1, 1)
    metrics.verdicts("forum", "sockpuppet", 5, 1)
    metrics.verdicts("wiki", "sockpuppet", 1, 1)
    metrics.verdicts("wiki", "ban_evasion", 0, 0)
    metrics.indexed("forum", 9)
    assert scraped(metrics, "observed_precision") == {("sockpuppet",): 0.75}
    metrics.forget(["forum"])
    assert scraped(metrics, "observed_precision") == {("sockpuppet",): 0.5}
    assert scraped(metrics, "accounts_indexed") == {}


def test_leads_and_surges_are_by_domain():
    metrics = Metrics()
    metrics.lead(alert("forum", 0.4))
    metrics.surge("forum", 6.5)
    assert scraped(metrics, "leads_total") == {("forum", "sockpuppet"): 1, ("forum", "ban_evasion"): 0}
    assert not any(scraped(metrics, "alerts_total").values())
    assert scraped(metrics, "alert_surge") == {("forum",): 6.5}
    metrics.forget(["forum"])
    assert scraped(metrics, "alert_surge") == {}


def test_a_delay_of_a_second_to_an_hour_is_known_to_within_half():
    bounds = [bound for bound in SECONDS_BUCKETS if bound >= 1]
    assert (bounds[0], bounds[-1]) == (1, 3600)
    assert all(high <= 1.5 * low for low, high in pairwise(bounds))
    metrics = Metrics()
    metrics.latency.observe(80)
    buckets = scraped(metrics, "alert_latency_seconds_bucket")
    assert (buckets["60.0",], buckets["90.0",]) == (0, 1)
