"""The service as its users run it."""

import json
import socket
from pathlib import Path

import pytest
from msgspec import structs

from detectors.event import Event
from detectors.snapshot import Snapshot
from sockwatch.api.sending import paced, send
from sockwatch.api.state import State
from state.directory import FORMAT, MARKER, StateDirectory
from streams.formats.native import encode_event
from streams.kafka import backlog, clients
from streams.kafka.update_batches import Packer
from streams.messages import Update
from streams.meter import Meter
from tests.broker import free_port
from tests.streams.kafka.undisturbed import DOMAINS, owned

pytestmark = pytest.mark.kafka

EXTENDED = Path(__file__).with_name("extended_worker.py")


def write_events(path, events):
    path.write_bytes(b"".join(encode_event(event) + b"\n" for event in events))
    return path


def test_one_partition_gives_a_replays_alerts_and_queries(deployment, undisturbed, tmp_path):
    deployment.kafka |= {"partitions": 1, "batch_size": 700, "sync_seconds": 1}
    events = write_events(tmp_path / "events.jsonl", undisturbed.events)
    deployment.variables["SOCKWATCH_ALERTS__LEAD_THRESHOLD"] = "0.01"
    leads = tmp_path / "leads.jsonl"
    replayed = deployment.run("replay", events, "--state", tmp_path / "replayed", "--leads", leads)
    worker = deployment.start()
    sent = deployment.run("send", events, "--wait")
    assert (sent.returncode, sent.stdout) == (0, ""), sent.stderr
    assert f"Sent {len(undisturbed.events):,} events to {deployment.prefix}.events." in sent.stderr

    live = [json.loads(record.value()) for record in deployment.read(deployment.topics.alerts)]
    expected = [json.loads(line) for line in replayed.stdout.splitlines()]
    assert len(expected) >= len(undisturbed.clear)
    # Domains are decided side by side, so only the order within one is fixed.
    assert sorted(live, key=lambda alert: alert["domain"]) == sorted(
        expected, key=lambda alert: alert["domain"]
    )
    live_leads = [record.value() for record in deployment.read(deployment.topics.leads)]
    assert sorted(live_leads) == sorted(leads.read_bytes().splitlines()) != []
    assert worker.metric("sockwatch_leads_total") == len(live_leads)
    exports = [
        deployment.run("export", "accounts", "--state", state)
        for state in (worker.directory, tmp_path / "replayed")
    ]
    assert exports[0].stdout == exports[1].stdout != ""

    assert worker.metric("sockwatch_events_total") == len(undisturbed.events)
    assert worker.metric("sockwatch_alerts_total") == len(live)
    assert worker.metric("sockwatch_alert_latency_seconds_count") == len(live)
    assert (
        worker.metric("sockwatch_consumer_lag", stage="profile")
        == worker.metric("sockwatch_rerouted_total")
        == 0
    )
    for gauge in ("accounts_indexed", "refit_age_seconds"):
        assert {sample.labels["domain"] for sample in worker.samples(f"sockwatch_{gauge}")} == set(DOMAINS)
    for stage in ("profile", "link"):
        assert worker.metric("sockwatch_ready", stage=stage) == 1
        assert worker.metric("sockwatch_state_bytes", stage=stage) > 100_000

    assert worker.stop() == 0
    lines = [json.loads(line) for line in worker.log().splitlines()]
    assert lines[-1]["message"] == "stopped"
    assert [line for line in lines if line["level"] == "error"] == []


def test_backfill_in_shadow_mode_and_then_go_live(deployment, undisturbed, tmp_path):
    """As docs/operations.md gives it, with live events that overlap the history."""
    events = undisturbed.events
    cut = len(events) * 7 // 10
    deployment.variables["SOCKWATCH_ALERTS__SHADOW"] = "true"
    worker = deployment.start()
    history = write_events(tmp_path / "history.jsonl", events[:cut])
    assert deployment.run("send", history, "--wait", "--rate", 5000).returncode == 0
    assert worker.stop() == 0
    old = deployment.alerts(deployment.topics.shadow_alerts)
    assert old
    assert deployment.alerts() == deployment.alerts(deployment.topics.leads) == []

    deployment.variables.clear()
    worker.start().wait_ready()
    deployment.send(paced(events[cut - 500 :], 5000))
    deployment.settle()
    new = deployment.alerts()
    assert new
    assert not {alert.id for alert in old} & {alert.id for alert in new}
    assert {alert.id for alert in undisturbed.clear} <= {alert.id for alert in old + new}
    assert worker.metric("sockwatch_repeats_total") == 500
    counts = {key: events for key, (events, _) in undisturbed.link.items()}
    assert {key: events for key, (events, _) in owned([worker], "link").items()} == counts


def test_pages_reach_every_domain_and_a_sink_outlasts_an_outage(deployment, undisturbed, tmp_path):
    sink = tmp_path / "down" / "alert-ids"
    workers = [deployment.worker().start([EXTENDED, sink]) for _ in range(2)]
    deployment.until(
        lambda: [len(worker.partitions("link")) for worker in workers] == [1, 1], "a domain each"
    )
    deployment.send(paced(undisturbed.events, 5000))
    deployment.settle()

    forum = deployment.topics.snapshots.partition_of("forum")
    owner, other = workers if forum in workers[0].partitions("link") else workers[::-1]
    accounts = [account for domain, account in undisturbed.link if domain == "forum"]
    assert [json.loads(worker.get("/domains/forum")[1]) for worker in (owner, other)] == [
        {"accounts": len(accounts), "owner": owner.url, "here": ["forum"], "peers": [other.url]},
        {"accounts": None, "owner": owner.url, "here": ["wiki"], "peers": [owner.url]},
    ]
    assert other.get(f"/ban/{accounts[0]}")[0] == 200
    deployment.settle()
    with State(owner.directory) as state:
        assert state.domain("forum").snapshot(accounts[0]).sanctions[-1].time == 1.74e9

    deployment.until(lambda: sum(one.metric("sockwatch_sink_failures_total") for one in workers), "an outage")
    sink.parent.mkdir()
    sink.touch()
    assert not any("the same URL" in worker.log() for worker in workers)
    ids = {alert.id for alert in deployment.alerts()}
    assert ids
    deployment.until(lambda: set(sink.read_text().split()) == ids, "the sink to have every alert")


def test_the_link_stage_never_acts_on_an_aborted_snapshot(deployment):
    """The aborted transaction holds a true batch, with the very number that the link stage expects next."""
    topic, settings = deployment.topics.snapshots, deployment.config.kafka
    packer, source = Packer(topic, Meter()), deployment.topics.rerouted.partition_of("ann")
    packer.add(Update(Snapshot("default", "ghost", events=5), 5, "checkpoint", 1e9, source), {}, 0.0)
    producer = clients.producer(settings, {"transactional.id": deployment.cluster.name("ghost")})
    producer.init_transactions()
    producer.begin_transaction()
    for batch in packer.batches(0.0, []):
        producer.produce(batch.topic, batch.value, batch.key, batch.partition)
    producer.flush()
    producer.abort_transaction()
    assert any(b"ghost" in record.value() for record in deployment.read(topic, "read_uncommitted"))
    worker = deployment.start()
    deployment.send([Event("ann", 1e9, text="Hello.")])
    deployment.settle()
    assert owned([worker], "link").keys() == {("default", "ann")}


def test_a_directory_or_port_that_cannot_be_used_ends_the_worker_with_the_reason(deployment):
    def refusal(worker):
        assert worker.start().wait() == 1
        return worker.last_message()

    worker = deployment.worker()
    with StateDirectory(worker.directory, runner="worker"):
        assert "is in use by another Sockwatch process" in refusal(worker)
    with socket.create_server(("127.0.0.1", worker.port)):
        assert refusal(worker) == f"cannot listen on 127.0.0.1:{worker.port}: the port is in use"
    (worker.directory / MARKER).write_text(json.dumps({"format": FORMAT + 1, "runner": "worker"}))
    assert "upgrade Sockwatch" in refusal(worker)


def test_send_rejects_what_cannot_be_read_and_sends_the_rest(deployment, tmp_path):
    good = Event("ann", 1e9, "1", text="Fine.")
    events = write_events(
        tmp_path / "events.jsonl", [good, structs.replace(good, id="2"), structs.replace(good, id="3")]
    )
    with events.open("a") as file:
        file.write('{"account": "bob", "time": "soon"}\n')
    sent = deployment.run("send", events)
    assert sent.returncode == 0
    assert f"Rejected 1, which went to {deployment.prefix}.rejects" in sent.stderr
    assert [(Path(reject.place).name, reject.cause) for reject in deployment.rejects()] == [
        ("events.jsonl:4", "time")
    ]
    assert [record.key() for record in deployment.read(deployment.topics.events)] == [b"ann"] * 3


def test_waiting_with_no_worker_says_so_and_how_to_start_one(deployment, tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "STALL_SECONDS", 1.5)

    def give_up(advice):
        raise TimeoutError(advice)

    events = write_events(tmp_path / "events.jsonl", [Event("ann", 1e9)])
    with pytest.raises(TimeoutError, match=f"profile stage.*sockwatch worker .*--prefix {deployment.prefix}"):
        send(events, config=deployment.config, wait=True, on_stall=give_up)


def test_two_workers_that_advertise_one_url_are_warned_of(deployment):
    url = f"http://127.0.0.1:{free_port()}"
    workers = [deployment.start("--stage", "link", "--url", url) for _ in range(2)]
    deployment.until(
        lambda: any("two workers advertise the same URL" in worker.log() for worker in workers), "the warning"
    )
