# The thresholds are starting points. After changing one, run: promtool test rules rules.test.yml
groups:
  - name: sockwatch-detection
    rules:
      - record: domain_kind:sockwatch_alerts:increase1h
        expr: sum by (domain, kind) (increase(sockwatch_alerts_total[1h]))

      # The last clause waits for enough history to know what is usual.
      - alert: SockwatchAlertSpike
        expr: |
          domain_kind:sockwatch_alerts:increase1h >= 20
          and domain_kind:sockwatch_alerts:increase1h
            > 5 * avg_over_time(domain_kind:sockwatch_alerts:increase1h[1d] offset 1h)
          and domain_kind:sockwatch_alerts:increase1h offset 6h
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over five times the usual rate of {{ $labels.kind }} alerts in {{ $labels.domain }}."

      # The gauge is in event time, from the domain's stored alerts, so it outlasts restarts and backfills.
      # One ring can triple a quiet domain's day, so that factor counts only among many alerts.
      - alert: SockwatchAlertSurge
        expr: |
          max by (domain) (sockwatch_alert_surge) >= 10
          or max by (domain) (sockwatch_alert_surge) >= 3
            and sum by (domain) (increase(sockwatch_alerts_total[1d])) >= 100
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.domain }} has {{ printf "%.0f" $value }} times its usual alerts for a day.'

      # At seven alerts a day, chance alone leaves one day in 1,100 empty.
      - alert: SockwatchNoAlerts
        expr: |
          sum by (domain) (increase(sockwatch_alerts_total[1d])) == 0
          and sum by (domain) (increase(sockwatch_alerts_total[7d] offset 1d)) >= 49
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "No alert for a day in {{ $labels.domain }}, which usually has seven or more."

      # Alerts state 0.9 or more by default.
      - alert: SockwatchLowPrecision
        expr: |
          sum by (kind) (sockwatch_verdicts{outcome="right"}) / sum by (kind) (sockwatch_verdicts) < 0.75
          and sum by (kind) (sockwatch_verdicts) >= 20
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Reviewers found only {{ $value | humanizePercentage }} of {{ $labels.kind }} alerts right."

  - name: sockwatch-service
    rules:
      - alert: SockwatchNoEvents
        expr: sum(increase(sockwatch_events_total[15m])) == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: No event has been applied for half an hour.

      # A profile partition counts events, of which 10,000 are a full batch. A link partition counts batches.
      - alert: SockwatchLag
        expr: |
          max by (stage, partition) (sockwatch_consumer_lag{stage="profile"}) > 10000
          or max by (stage, partition) (sockwatch_consumer_lag{stage="link"}) > 1000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Partition {{ $labels.partition }} of the {{ $labels.stage }} stage is behind."

      - alert: SockwatchRejects
        expr: |
          sum(increase(sockwatch_rejects_total[15m])) >= 10
          and sum(increase(sockwatch_rejects_total[15m]))
            > 0.01 * (sum(increase(sockwatch_rejects_total[15m])) + sum(increase(sockwatch_events_total[15m])))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of records are rejected. The rejects topic says why.

      # A stopped container leaves DNS, and so has no `up` of 0.
      - alert: SockwatchStageDown
        expr: absent(sockwatch_ready{stage="profile"}) or absent(sockwatch_ready{stage="link"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No worker is running the {{ $labels.stage }} stage."

      - alert: SockwatchWorkerNotReady
        expr: min by (instance) (sockwatch_ready or up{job="sockwatch"}) == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "The worker at {{ $labels.instance }} is not ready, or does not answer."

      - alert: SockwatchWorkerRestarting
        expr: max by (instance) (changes(process_start_time_seconds{job="sockwatch"}[30m])) >= 3
        labels: {severity: critical}
        annotations:
          summary: "The worker at {{ $labels.instance }} keeps restarting. Its log says why."

      - alert: SockwatchSinkFailing
        expr: sum by (sink) (increase(sockwatch_sink_failures_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.sink }} sink is failing. Its alerts wait in Kafka."
