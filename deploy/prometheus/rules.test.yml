# promtool test rules rules.test.yml
# A check without exp_alerts expects silence, and one with them expects no others.
rule_files: [rules.yml]
evaluation_interval: 5m

tests:
  - name: a spike is a burst far above the domain's own history, summed over workers
    interval: 5m
    input_series:
      - {series: 'sockwatch_alerts_total{instance="a",domain="raided",kind="sockpuppet"}', values: 0x96 1+1x12}
      - {series: 'sockwatch_alerts_total{instance="b",domain="raided",kind="sockpuppet"}', values: 0x96 1+1x12}
      - {series: 'sockwatch_alerts_total{domain="busy",kind="sockpuppet"}', values: 0+10x96 980+20x12}
      - {series: 'sockwatch_alerts_total{domain="small",kind="sockpuppet"}', values: 0x96 1+1x12}
      - {series: 'sockwatch_alerts_total{domain="new",kind="sockpuppet"}', values: _x72 0x24 9+9x12}
    alert_rule_test:
      - {alertname: SockwatchAlertSpike, eval_time: 8h}
      - alertname: SockwatchAlertSpike
        eval_time: 9h
        exp_alerts:
          - exp_labels: {severity: warning, domain: raided, kind: sockpuppet}
            exp_annotations: {summary: Over five times the usual rate of sockpuppet alerts in raided.}

  - name: a surge lasts, and is tenfold, or threefold among many alerts
    interval: 5m
    input_series:
      - {series: 'sockwatch_alert_surge{instance="a",domain="flooded"}', values: 1x12 12x4 stale}
      - {series: 'sockwatch_alert_surge{instance="b",domain="flooded"}', values: _x16 12x8}
      - {series: 'sockwatch_alert_surge{domain="brief"}', values: 1x17 40x1 1x4}
      - {series: 'sockwatch_alert_surge{domain="one-ring"}', values: 1x12 6x12}
      - {series: 'sockwatch_alerts_total{domain="one-ring",kind="sockpuppet"}', values: 0x12 6x12}
      - {series: 'sockwatch_alert_surge{domain="large"}', values: 1x12 4x12}
      - {series: 'sockwatch_alerts_total{domain="large",kind="sockpuppet"}', values: 0+10x24}
      - {series: 'sockwatch_alert_surge{domain="busy"}', values: 1.5x24}
      - {series: 'sockwatch_alerts_total{domain="busy",kind="sockpuppet"}', values: 0+50x24}
    alert_rule_test:
      - {alertname: SockwatchAlertSurge, eval_time: 70m}
      - alertname: SockwatchAlertSurge
        eval_time: 95m
        exp_alerts:
          - exp_labels: {severity: warning, domain: flooded}
            exp_annotations: {summary: flooded has 12 times its usual alerts for a day.}
          - exp_labels: {severity: warning, domain: large}
            exp_annotations: {summary: large has 4 times its usual alerts for a day.}

  - name: a day without alerts is odd only where they are frequent
    interval: 1h
    input_series:
      - {series: 'sockwatch_alerts_total{domain="hushed",kind="sockpuppet"}', values: 0+3x24 72x26}
      - {series: 'sockwatch_alerts_total{domain="steady",kind="sockpuppet"}', values: 0+3x51}
      - {series: 'sockwatch_alerts_total{domain="rare",kind="sockpuppet"}', values: 0x10 5x40}
    alert_rule_test:
      - {alertname: SockwatchNoAlerts, eval_time: 40h}
      - alertname: SockwatchNoAlerts
        eval_time: 50h
        exp_alerts:
          - exp_labels: {severity: warning, domain: hushed}
            exp_annotations: {summary: "No alert for a day in hushed, which usually has seven or more."}

  - name: precision is pooled over workers, and needs twenty verdicts
    interval: 5m
    input_series:
      - {series: 'sockwatch_verdicts{instance="a",kind="sockpuppet",outcome="right"}', values: 12x20}
      - {series: 'sockwatch_verdicts{instance="b",kind="sockpuppet",outcome="wrong"}', values: 8x20}
      - {series: 'sockwatch_verdicts{kind="ban_evasion",outcome="right"}', values: 45x20}
      - {series: 'sockwatch_verdicts{kind="ban_evasion",outcome="wrong"}', values: 5x20}
      - {series: 'sockwatch_verdicts{kind="shared_account",outcome="right"}', values: 1x20}
      - {series: 'sockwatch_verdicts{kind="shared_account",outcome="wrong"}', values: 3x20}
    alert_rule_test:
      - {alertname: SockwatchLowPrecision, eval_time: 30m}
      - alertname: SockwatchLowPrecision
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: warning, kind: sockpuppet}
            exp_annotations: {summary: Reviewers found only 60% of sockpuppet alerts right.}

  - name: events stop everywhere, after one worker was idle and the other restarted
    interval: 1m
    input_series:
      - {series: 'sockwatch_events_total{instance="a",kind="post"}', values: 0+100x20 0+100x20 2000x60}
      - {series: 'sockwatch_events_total{instance="b",kind="post"}', values: 0x100}
    alert_rule_test:
      - {alertname: SockwatchNoEvents, eval_time: 40m}
      - {alertname: SockwatchNoEvents, eval_time: 65m}
      - alertname: SockwatchNoEvents
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No event has been applied for half an hour.}

  - name: lag must last, and each stage has its own limit
    interval: 1m
    input_series:
      - {series: 'sockwatch_consumer_lag{stage="profile",partition="0"}', values: 20000+1000x30}
      - {series: 'sockwatch_consumer_lag{stage="profile",partition="1"}', values: 5000x30}
      - {series: 'sockwatch_consumer_lag{stage="profile",partition="2"}', values: 90000x11 0x20}
      - {series: 'sockwatch_consumer_lag{stage="link",partition="0"}', values: 40x30}
      - {series: 'sockwatch_consumer_lag{stage="link",partition="1"}', values: 5000x30}
    alert_rule_test:
      - {alertname: SockwatchLag, eval_time: 10m}
      - alertname: SockwatchLag
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, stage: profile, partition: "0"}
            exp_annotations: {summary: Partition 0 of the profile stage is behind.}
          - exp_labels: {severity: warning, stage: link, partition: "1"}
            exp_annotations: {summary: Partition 1 of the link stage is behind.}

  - name: rejects go from 0.5% to 5%
    interval: 1m
    input_series:
      - {series: 'sockwatch_events_total{kind="post"}', values: 0+1000x60}
      - {series: 'sockwatch_rejects_total{cause="syntax"}', values: 0+5x30 200+50x30}
    alert_rule_test:
      - {alertname: SockwatchRejects, eval_time: 30m}
      - alertname: SockwatchRejects
        eval_time: 50m
        exp_alerts: &rejects
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Over 1% of records are rejected. The rejects topic says why.}

  - name: with no good events, a stray reject is quiet and a stream of them is not
    interval: 1m
    input_series:
      - {series: 'sockwatch_events_total{kind="post"}', values: 0x60}
      - {series: 'sockwatch_rejects_total{cause="time"}', values: 0x10 2x19 7+5x30}
    alert_rule_test:
      - {alertname: SockwatchRejects, eval_time: 20m}
      - {alertname: SockwatchRejects, eval_time: 50m, exp_alerts: *rejects}

  - name: a stage is down when its last worker goes
    interval: 1m
    input_series:
      - {series: 'sockwatch_ready{instance="a",stage="profile"}', values: 1x5 stale}
      - {series: 'sockwatch_ready{instance="b",stage="profile"}', values: 1x40}
      - {series: 'sockwatch_ready{instance="c",stage="link"}', values: 1x20 stale}
    alert_rule_test:
      - {alertname: SockwatchStageDown, eval_time: 20m}
      - alertname: SockwatchStageDown
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical, stage: link}
            exp_annotations: {summary: No worker is running the link stage.}

  - name: a worker may take a while to recover, but not for ever
    interval: 1m
    input_series:
      - {series: 'up{job="sockwatch",instance="stuck"}', values: 1x30}
      - {series: 'sockwatch_ready{instance="stuck",stage="profile"}', values: 1x30}
      - {series: 'sockwatch_ready{instance="stuck",stage="link"}', values: 0x30}
      - {series: 'up{job="sockwatch",instance="mute"}', values: 0x30}
      - {series: 'up{job="sockwatch",instance="slow"}', values: 1x30}
      - {series: 'sockwatch_ready{instance="slow",stage="link"}', values: 0x11 1x20}
      - {series: 'up{job="other",instance="foreign"}', values: 0x30}
    alert_rule_test:
      - {alertname: SockwatchWorkerNotReady, eval_time: 10m}
      - alertname: SockwatchWorkerNotReady
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, instance: stuck}
            exp_annotations: {summary: "The worker at stuck is not ready, or does not answer."}
          - exp_labels: {severity: critical, instance: mute}
            exp_annotations: {summary: "The worker at mute is not ready, or does not answer."}

  - name: one restart is an upgrade, and three are a loop
    interval: 5m
    input_series:
      - {series: 'process_start_time_seconds{job="sockwatch",instance="looping"}', values: 0+300x6}
      - {series: 'process_start_time_seconds{job="sockwatch",instance="upgraded"}', values: 0 300x5}
    alert_rule_test:
      - {alertname: SockwatchWorkerRestarting, eval_time: 10m}
      - alertname: SockwatchWorkerRestarting
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, instance: looping}
            exp_annotations: {summary: The worker at looping keeps restarting. Its log says why.}

  - name: a sink fails briefly, and later for good
    interval: 1m
    input_series:
      - {series: 'sockwatch_sink_failures_total{sink="webhook"}', values: 0+1x4 4x25 5+1x30}
    alert_rule_test:
      - {alertname: SockwatchSinkFailing, eval_time: 20m}
      - alertname: SockwatchSinkFailing
        eval_time: 55m
        exp_alerts:
          - exp_labels: {severity: warning, sink: webhook}
            exp_annotations: {summary: The webhook sink is failing. Its alerts wait in Kafka.}
