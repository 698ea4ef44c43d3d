"""One key for a deployment, and no raw identifier in anything that Sockwatch writes."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from detectors.errors import SockwatchError
from detectors.settings import IdentifierSettings
from sockwatch.api.state import State
from streams.kafka.identifier_key import shared_hasher

pytestmark = pytest.mark.kafka

RAW = {"ip": "198.51.100.77", "email": "quince@example.org", "device": "Xq7-handset"}
KEY = "a configured key, kept apart"


def leaks(data):
    return [value for value in (*RAW.values(), "198.51.100.") if value.encode() in data]


def test_processes_that_start_together_agree_on_one_key(deployment):
    metadata = deployment.cluster.metadata
    with ThreadPoolExecutor(4) as threads:
        hashers = threads.map(lambda _: shared_hasher(metadata, IdentifierSettings()), range(4))
        assert len({hasher.fingerprint for hasher in hashers}) == 1
    with pytest.raises(SockwatchError, match="is not the key of this deployment"):
        shared_hasher(metadata, IdentifierSettings(key=KEY))


def test_a_configured_key_stays_out_of_kafka_and_is_needed_from_then_on(deployment):
    shared_hasher(deployment.cluster.metadata, IdentifierSettings(key=KEY))
    assert not any(KEY.encode() in record.value() for record in deployment.read(deployment.topics.metadata))
    with pytest.raises(SockwatchError, match="SOCKWATCH_IDENTIFIERS__KEY"):
        shared_hasher(deployment.cluster.metadata, IdentifierSettings())


def test_senders_and_workers_hash_alike_and_write_no_raw_value(deployment, tmp_path):
    def record(account, time=1e9):
        return json.dumps({"account": account, "time": time, "text": "Hello.", "identifiers": RAW}).encode()

    topics, log = deployment.topics, tmp_path / "events.jsonl"
    log.write_bytes(b"\n".join([*(record(f"sent{n}") for n in range(6)), record("bad", "soon"), b""]))
    sent = deployment.run("send", log)
    assert "Rejected 1" in sent.stderr
    assert leaks(sent.stderr.encode() + deployment.everything()[topics.events.name]) == []

    workers = deployment.start("--log-level", "debug"), deployment.start("--stage", "profile")
    deployment.until(lambda: [len(worker.partitions("profile")) for worker in workers] == [2, 2], "shares")
    avro = b"\0\0\0\0\x01\x16" + RAW["device"].encode()
    raw = [*(record(f"produced{n}") for n in range(8)), record("bad", "soon"), record("cut")[:-9], avro]
    deployment.produce((None, value, 0) for value in raw)
    deployment.settle()

    assert sum(worker.metric("sockwatch_rerouted_total") for worker in workers) > 0
    assert len(deployment.rejects()) == 4
    assert [name for name, data in deployment.everything().items() if leaks(data)] == [topics.events.name]
    with State(workers[0].directory) as state:
        held = [{used.digest for used in account.identifiers} for account in state.domain().snapshots()]
    assert [len(held), len(held[0])] == [14, 4]
    assert all(digests == held[0] for digests in held)
    for worker in workers:
        assert worker.stop() == 0
        files = [worker.log_file, *(file for file in worker.directory.rglob("*") if file.is_file())]
        assert [file for file in files if leaks(file.read_bytes())] == []
