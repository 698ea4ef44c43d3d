"""Verdicts, erasures and the webhook on a real broker."""

import pytest
from msgspec import json

from sockwatch.api.cases import verdict_events
from sockwatch.api.moderation import erase_account
from streams.formats.native import parse_event
from tests.broker import broker, deployment
from tests.receiver import SECRET, alert, receiver

__all__ = ["broker", "deployment", "receiver"]

pytestmark = pytest.mark.kafka


def test_a_worker_takes_verdicts_and_erasures_and_its_webhook_outlasts_an_outage(deployment, receiver):
    receiver.start().status = 503
    deployment.variables = {
        "SOCKWATCH_ALERTS__WEBHOOK__URL": receiver.url,
        "SOCKWATCH_ALERTS__WEBHOOK__SECRET": SECRET,
    }
    deployment.produce([(None, json.encode(alert(n)), 0) for n in (1, 2, 3)], deployment.topics.alerts)
    worker = deployment.start()

    kept = deployment.run("verdict", "legitimate", "ann", "ann at work", "--domain", "wiki")
    deployment.run("verdict", "legitimate", "bob", "cy", "--domain", "wiki").check_returncode()
    deployment.settle()
    assert len(verdict_events(worker.directory)) == 2
    erase_account("cy", domain="wiki", config=deployment.config)
    deployment.settle()
    (standing,) = verdict_events(worker.directory)
    assert (standing.other, standing.time) == ("ann at work", parse_event(kept.stdout.encode()).time)

    deployment.until(lambda: worker.metric("sockwatch_sink_failures_total", sink="webhook"), "a failure")
    receiver.status = 204
    deployment.until(lambda: len(receiver.taken) == 3, "the alerts")
    assert receiver.numbers() == [1, 2, 3]
    assert "status 503" in worker.log()
    assert SECRET not in worker.log()
    assert "private-path" not in worker.log()
