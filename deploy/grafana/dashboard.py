"""Prints the Grafana dashboard.

python -m deploy.grafana.dashboard > deploy/grafana/dashboards/sockwatch.json
"""

from grafana_foundation_sdk.builders.dashboard import Dashboard, DatasourceVariable, QueryVariable, Row
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    VariableOption,
    VariableRefresh,
    VariableSort,
)

from deploy.grafana.panels import SOURCE, Colours, Panel, figure, graph, graph_by_kind, shares_by_kind

IN_DOMAIN = '{domain=~"$domain"}'
ALERTS = f"sockwatch_alerts_total{IN_DOMAIN}"
LEADS = f"sockwatch_leads_total{IN_DOMAIN}"
# The default threshold is 0.9, and the rule SockwatchLowPrecision fires under 0.75.
PRECISION: Colours = {None: "red", 0.75: "yellow", 0.9: "green"}


def rate(counter: str, by: str = "") -> str:
    """A second, over all workers."""
    grouping = f" by ({by}) " if by else ""
    return f"sum{grouping}(rate({counter}[$__rate_interval]))"


def hourly(counter: str, by: str = "") -> str:
    return f"3600 * {rate(counter, by)}"


def quantiles(histogram: str) -> dict[str, str]:
    buckets = rate(f"{histogram}_bucket", "le")
    return {
        "median": f"histogram_quantile(0.5, {buckets})",
        "95th percentile": f"histogram_quantile(0.95, {buckets})",
    }


def alert_rates() -> list[Panel]:
    return [
        graph_by_kind("Alerts an hour, by kind", "In the chosen domains.", hourly(ALERTS, "kind"))
        .interval("1m")
        .span(12),
        graph(
            "Alerts an hour, by domain",
            "A worker names its first 100 domains, and counts the rest as (other).",
            {"{{domain}}": hourly(ALERTS, "domain")},
        )
        .interval("1m")
        .span(12),
        figure("Alerts, last hour", "In the chosen domains.", f"sum(increase({ALERTS}[1h]))"),
        figure("Alerts, last day", "In the chosen domains.", f"sum(increase({ALERTS}[1d]))"),
        figure(
            "Withheld, last day",
            "Over a daily budget, in any domain. They are still cases in the console.",
            "sum(increase(sockwatch_alerts_withheld_total[1d]))",
            colours={None: "green", 1: "yellow"},
        ),
        figure("Events a second", "Applied, in any domain.", rate("sockwatch_events_total")),
        figure(
            "Workers ready",
            "Those with every stage recovered and in touch with Kafka.",
            "sum(min by (instance) (sockwatch_ready)) or vector(0)",
            colours={None: "red", 1: "green"},
        ),
        figure(
            "Rules firing",
            "Prometheus lists them on its Alerts page.",
            'count(ALERTS{alertname=~"Sockwatch.+", alertstate="firing"}) or vector(0)',
            colours={None: "green", 1: "red"},
        ),
    ]


def leads() -> list[Panel]:
    return [
        graph_by_kind(
            "Leads an hour, by kind",
            "Links too uncertain for an alert, in the chosen domains. One that rises is sent again.",
            hourly(LEADS, "kind"),
        ).interval("1m"),
        graph(
            "Leads in a day, by domain",
            "If they are more than reviewers can read, raise alerts.lead_threshold.",
            {"{{domain}}": f"sum by (domain) (increase({LEADS}[1d]))"},
        ).interval("5m"),
        graph(
            "Leads over budget an hour",
            "Times a lead was not among its day's best, by alerts.daily_lead_budget. In any domain.",
            {"withheld": hourly("sockwatch_leads_withheld_total")},
        ).interval("1m"),
    ]


def quality() -> list[Panel]:
    judged = "sum by (kind) (sockwatch_verdicts)"
    stated = rate("sockwatch_alert_probability_sum", "kind")
    raised = rate("sockwatch_alert_probability_count", "kind")
    return [
        shares_by_kind(
            "Observed precision",
            "Of all alerts with a verdict, the share found right. A kind appears with its first verdict.",
            f'sum by (kind) (sockwatch_verdicts{{outcome="right"}}) / ({judged} > 0)',
            PRECISION,
        ).no_value("No verdicts yet"),
        graph_by_kind("Alerts with a verdict", "What the observed precision rests on.", judged),
        graph_by_kind(
            "Mean stated probability",
            "While alerts are calibrated, observed precision is close to this.",
            f"{stated} / ({raised} > 0)",
            "percentunit",
        )
        .max(1)
        .interval("5m"),
        graph(
            "Alert surge",
            "A day's alerts over one more than the domain's daily mean of four weeks, in event time.",
            {"{{domain}}": f"max by (domain) (sockwatch_alert_surge{IN_DOMAIN})"},
        ).span(12),
        graph(
            "Collapsed links in a day",
            "Alerts that later events took most of the probability from. They leave the review queue.",
            {"collapsed": "sum(increase(sockwatch_links_collapsed_total[1d]))"},
        )
        .interval("5m")
        .span(12),
    ]


def events() -> list[Panel]:
    return [
        graph("Events a second", "Applied.", {"{{kind}}": rate("sockwatch_events_total", "kind")}),
        graph(
            "Rejects a second",
            "The rejects topic has each one, with its reason.",
            {"{{cause}}": rate("sockwatch_rejects_total", "cause")},
        ),
        graph(
            "Repeated and rerouted events a second",
            "Repeats are ignored. Events that are not keyed by account pass through Kafka twice.",
            {"repeated": rate("sockwatch_repeats_total"), "rerouted": rate("sockwatch_rerouted_total")},
        ),
        graph(
            "Profile lag",
            "Events waiting, by partition. If it grows, add workers.",
            {"{{partition}}": 'max by (partition) (sockwatch_consumer_lag{stage="profile"})'},
        ),
        graph(
            "Link lag",
            "Batches of snapshots waiting, by partition. One domain is always on one partition.",
            {"{{partition}}": 'max by (partition) (sockwatch_consumer_lag{stage="link"})'},
        ),
        graph(
            "From event to alert",
            "From the deciding event's Kafka timestamp to the alert's commit.",
            quantiles("sockwatch_alert_latency_seconds"),
            "s",
        ).interval("5m"),
    ]


def detection() -> list[Panel]:
    return [
        graph(
            "Accounts indexed",
            "Those that a new snapshot is compared with.",
            {"{{domain}}": f"sum by (domain) (sockwatch_accounts_indexed{IN_DOMAIN})"},
        ),
        graph(
            "Age of the domain model",
            "Refits follow activity, so a quiet domain's model grows old.",
            {"{{domain}}": f"max by (domain) (sockwatch_refit_age_seconds{IN_DOMAIN})"},
            "s",
        ),
        graph(
            "Refit duration",
            "The domain's partition waits for this long.",
            quantiles("sockwatch_refit_duration_seconds"),
            "s",
        ).interval("5m"),
        graph(
            "Snapshots and comparisons a second",
            "The link stage's work.",
            {
                "snapshots: {{cause}}": rate("sockwatch_snapshots_total", "cause"),
                "comparisons": rate("sockwatch_comparisons_total"),
            },
        ),
        graph(
            "Abstentions a second",
            "Times there was too little data to judge.",
            {"{{reason}}": rate("sockwatch_abstentions_total", "reason")},
        ),
        graph(
            "Caps that bit",
            "Since each worker started. Each time, something was cut short or forgotten.",
            {"{{cap}}": "sum by (cap) (sockwatch_caps_total)"},
        ).no_value("None"),
    ]


def workers() -> list[Panel]:
    return [
        graph(
            "Processor",
            "A worker can use little more than one core, which is 100%.",
            {"{{instance}}": rate('process_cpu_seconds_total{job="sockwatch"}', "instance")},
            "percentunit",
        ).span(6),
        graph(
            "Memory",
            "Resident.",
            {"{{instance}}": 'process_resident_memory_bytes{job="sockwatch"}'},
            "bytes",
        ).span(6),
        graph(
            "State on disk",
            "A worker needs as much again while RocksDB compacts.",
            {"{{instance}} {{stage}}": "sum by (instance, stage) (sockwatch_state_bytes)"},
            "bytes",
        ).span(6),
        graph(
            "Faults an hour",
            "Failed commits, returns for missed snapshots, and failed deliveries. Each is retried.",
            {
                "recoveries: {{stage}}": hourly("sockwatch_recoveries_total", "stage"),
                "rewinds": hourly("sockwatch_rewinds_total"),
                "failures: {{sink}}": hourly("sockwatch_sink_failures_total", "sink"),
            },
        ).span(6),
    ]


def dashboard() -> Dashboard:
    domain = (
        QueryVariable("domain")
        .label("Domain")
        .description("Applies to counts of alerts and leads, surges, accounts indexed and the model's age.")
        .datasource(SOURCE)
        .query("label_values(sockwatch_alerts_total, domain)")
        .refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(VariableSort.ALPHABETICAL_ASC)
        .multi(True)
        .include_all(True)
        .all_value(".*")
        .current(VariableOption(selected=True, text="All", value="$__all"))
    )
    board = (
        Dashboard("Sockwatch")
        .uid("sockwatch")
        .tags(["sockwatch"])
        .time("now-3h", "now")
        .refresh("30s")
        .tooltip(DashboardCursorSync.CROSSHAIR)
        .with_variable(DatasourceVariable("source").label("Data source").type("prometheus"))
        .with_variable(domain)
    )
    rows = {
        100: ("Alert rates", alert_rates()),
        600: ("Leads", leads()),
        200: ("Are the alerts right?", quality()),
        300: ("Events and delay", events()),
        400: ("Detection", detection()),
        500: ("Workers", workers()),
    }
    # Links to a panel use its id, so each row keeps its own, wherever it stands.
    for row, (title, panels) in rows.items():
        board.with_row(Row(title).id(row))
        for number, panel in enumerate(panels, row + 1):
            board.with_panel(panel.id(number))
    return board


if __name__ == "__main__":
    print(JSONEncoder(sort_keys=True, indent=2).encode(dashboard().build()))
