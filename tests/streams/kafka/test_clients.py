"""Reaching a broker: addresses, SASL, TLS and rights, through both confluent-kafka and Faust's aiokafka."""

import json
import shutil
import subprocess
import time
from contextlib import closing

import pytest
from confluent_kafka.admin import (
    AclBinding,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from detectors.errors import SockwatchError
from detectors.event import Event
from streams.kafka import clients
from streams.kafka.settings import KafkaSettings
from tests.broker import PATIENCE, Broker, Deployment, free_port, need_java
from tests.streams.kafka.http_services import TokenEndpoint, unsigned_token
from tests.streams.kafka.undisturbed import counts, owned, post

PASSWORD = "correct-horse-4711"
KEY_PASSWORD = "battery-staple-0815"
OAUTH = {"security_protocol": "SASL_PLAINTEXT", "sasl_mechanism": "OAUTHBEARER"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"brokers": None}, "name a broker with --brokers"),
        ({"brokers": f"kafka://me:{PASSWORD}@127.0.0.1"}, "must be HOST:PORT"),
        ({"security_protocol": "SASL_SSL"}, "needs kafka.sasl_username"),
        ({"sasl_username": "me", "sasl_password": PASSWORD}, "needs kafka.security_protocol"),
        ({"ssl_ca_file": "ca.pem"}, "need kafka.security_protocol"),
        ({"security_protocol": "SSL", "ssl_ca_file": "absent.pem"}, "cannot load kafka.ssl_ca_file"),
        ({"sasl_token_file": "token"}, "a token needs kafka.sasl_mechanism OAUTHBEARER"),
        (OAUTH, "OAUTHBEARER needs either"),
        (OAUTH | {"sasl_token_file": "absent"}, "cannot read kafka.sasl_token_file"),
        (OAUTH | {"sasl_token_file": __file__}, "is not a bearer token"),
        ({}, "cannot connect to Kafka at 127.0.0.1:.*refused"),
    ],
)
def test_a_mistake_is_explained_without_the_password(settings, message):
    settings = KafkaSettings(**{"brokers": f"127.0.0.1:{free_port()}", "connect_seconds": 1.0} | settings)
    with pytest.raises(SockwatchError, match=message) as error:
        clients.connect(settings)
    assert PASSWORD not in f"{error.value} {settings} {settings!r}"


@pytest.fixture(scope="module")
def listeners(need, tmp_path_factory):
    """The `[kafka]` settings for each protocol of a broker that demands passwords and client certificates."""
    need_java(need)
    openssl, folder = need("OpenSSL", shutil.which("openssl")), tmp_path_factory.mktemp("secure")
    # As many a company's own, this authority does not say what its key may be used for.
    signed = ["-nodes", "-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    kinds = {"ca": ["-nodes"], "broker": signed, "client": ["-passout", f"pass:{KEY_PASSWORD}"]}
    for name, protection in kinds.items():
        request = f"req -x509 -newkey rsa:2048 -days 2 -subj /CN={name} -keyout {name}.key -out {name}.pem"
        address = ["-addext", "subjectAltName=IP:127.0.0.1"]
        subprocess.run(
            [openssl, *request.split(), *protection, *address], cwd=folder, check=True, capture_output=True
        )
    (folder / "keys.pem").write_text(
        (folder / "broker.key").read_text() + (folder / "broker.pem").read_text()
    )
    ports = {name: free_port() for name in ("CLIENT", "SASL_SSL", "SASL_PLAINTEXT", "SSL", "CONTROLLER")}
    addresses = [f"{name}://127.0.0.1:{port}" for name, port in ports.items()]
    protocols = [f"{name}:{name if name.startswith('S') else 'PLAINTEXT'}" for name in ports]
    modules = "org.apache.kafka.common.security"
    settings = {
        "listeners": ",".join(addresses),
        "advertised.listeners": ",".join(addresses),
        "listener.security.protocol.map": ",".join(protocols),
        "listener.name.sasl_ssl.sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": (
            f'{modules}.plain.PlainLoginModule required user_watcher="{PASSWORD}";'
        ),
        "listener.name.sasl_plaintext.sasl.enabled.mechanisms": "SCRAM-SHA-512,OAUTHBEARER",
        "listener.name.sasl_plaintext.oauthbearer.sasl.jaas.config": (
            f'{modules}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";'
        ),
        # With this, the broker closes a connection whose token has expired.
        "listener.name.sasl_plaintext.oauthbearer.connections.max.reauth.ms": 3_600_000,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:watcher;User:CN=client",
        "listener.name.sasl_plaintext.scram-sha-512.sasl.jaas.config": (
            f"{modules}.scram.ScramLoginModule required;"
        ),
        "listener.name.sasl_ssl.ssl.client.auth": "required",
        "ssl.client.auth": "required",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "keys.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "client.pem",
    }
    sasl = {"sasl_username": "watcher", "sasl_password": PASSWORD}
    tls = {
        "ssl_ca_file": folder / "ca.pem",
        "ssl_strict": False,
        "ssl_certificate_file": folder / "client.pem",
        "ssl_key_file": folder / "client.key",
        "ssl_key_password": KEY_PASSWORD,
    }
    needs = {"SASL_SSL": sasl | tls, "SASL_PLAINTEXT": sasl | {"sasl_mechanism": "SCRAM-SHA-512"}, "SSL": tls}
    broker = Broker(folder, settings, ports["CLIENT"], ports["CONTROLLER"])
    try:
        admin = clients.connect(KafkaSettings(broker.start().address, connect_seconds=PATIENCE))
        scram = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        user = UserScramCredentialUpsertion("watcher", scram, PASSWORD.encode())
        admin.alter_user_scram_credentials([user])["watcher"].result()
        yield {
            name: {"brokers": f"127.0.0.1:{ports[name]}", "security_protocol": name} | more
            for name, more in needs.items()
        }
    finally:
        broker.kill()


@pytest.fixture
def secured(tmp_path):
    with closing(Deployment(None, tmp_path)) as deployment:
        yield deployment


@pytest.mark.kafka
@pytest.mark.parametrize(
    "protocol", ["SASL_SSL", "SASL_PLAINTEXT", pytest.param("SSL", marks=pytest.mark.long)]
)
def test_an_event_passes_both_stages_and_no_secret_is_logged(listeners, secured, protocol):
    secured.kafka |= listeners[protocol]
    worker = secured.start("--log-level", "debug")
    secured.send([Event("ann", 1e9, text="Hello there.")])
    worker.wait_ready()
    secured.settle()
    assert owned([worker], "link").keys() == {("default", "ann")}
    assert worker.stop() == 0
    assert "aiokafka" in worker.log()
    assert not any(secret in worker.log() for secret in (PASSWORD, KEY_PASSWORD))


@pytest.mark.kafka
def test_a_wrong_password_ends_the_worker_at_once(listeners, secured):
    secured.kafka |= listeners["SASL_SSL"] | {"sasl_password": f"{PASSWORD}!"}
    worker = secured.start()
    assert worker.wait() == 1
    assert "Authentication failed" in worker.last_message()
    assert PASSWORD not in worker.log()


@pytest.mark.kafka
def test_a_broker_with_an_unknown_certificate_is_refused(listeners, secured):
    secured.kafka |= listeners["SSL"] | {"ssl_ca_file": listeners["SSL"]["ssl_certificate_file"]}
    with pytest.raises(SockwatchError, match="certificate verify failed"):
        clients.connect(secured.config.kafka)


@pytest.mark.kafka
def test_an_authority_that_strict_checking_refuses_is_named_as_the_cause(listeners, secured):
    secured.kafka |= listeners["SSL"] | {"ssl_strict": True}  # as Python is from 3.13
    worker = secured.start()
    assert worker.wait() == 1
    assert "CA cert does not include key usage extension" in worker.last_message()
    assert "kafka.ssl_strict=false" in worker.last_message()


@pytest.mark.kafka
@pytest.mark.parametrize("outage", [None, pytest.param(503, marks=pytest.mark.long)])
def test_both_clients_renew_their_tokens(listeners, secured, outage):
    with closing(TokenEndpoint(f"watcher:{PASSWORD}", lifetime=10).start()) as endpoint:
        secured.kafka |= listeners["SASL_PLAINTEXT"] | OAUTH
        secured.kafka |= {"sasl_token_url": f"{endpoint.url}/token", "sasl_scope": "kafka"}
        refused = secured.worker().start(sasl_password="wrong")
        assert refused.wait() == 1
        assert "gave no token, but status 401" in refused.last_message()

        worker = secured.start("--log-level", "debug")
        secured.send([post("ann", 0)])
        secured.settle()
        endpoint.failing = outage
        time.sleep(endpoint.lifetime + 1)
        endpoint.failing = None
        secured.send([post("ann", 1)])
        worker.wait_ready()
        secured.settle()
        assert counts([worker]) == {"ann": 2}
        assert not any(secret in worker.log() for secret in (PASSWORD, *endpoint.issued))


@pytest.mark.kafka
def test_sending_needs_only_the_right_to_write_events(listeners, secured, tmp_path):
    secured.kafka |= listeners["SASL_PLAINTEXT"]
    worker, events = secured.start(), secured.topics.events.name
    right = AclBinding("topic", events, "literal", "User:writer", "*", "write", "allow")
    secured.cluster.admin.create_acls([right])[right].result()
    (token := tmp_path / "token").write_text(unsigned_token("writer", 3600) + "\n")
    secured.kafka |= OAUTH | {"sasl_token_file": token}

    def send(records, *arguments):
        (log := tmp_path / "events.jsonl").write_text("".join(json.dumps(one) + "\n" for one in records))
        return secured.run("send", log, *arguments)

    good = [{"account": account, "time": 1e9} for account in ("ann", "bob", "cy")]
    sent = send([*good, {"account": "dee", "time": "soon", "note": "from 192.0.2.7"}], "--wait")
    assert "Sent 3 events" in sent.stderr
    assert "every event was sent, but waiting needs Describe" in sent.stderr
    assert secured.run("erase", "cy").returncode == 0
    refused = send([good[0] | {"identifiers": {"ip": "192.0.2.7"}}])
    assert refused.returncode != 0
    assert "cannot get the key for identifiers" in refused.stderr
    assert "may not write to other.events" in send(good, "--prefix", "other").stderr

    secured.settle()
    assert counts([worker]) == {"ann": 1, "bob": 1}
    assert [(reject.place.rpartition("/")[2], reject.cause) for reject in secured.rejects()] == [
        ("events.jsonl:4", "time")
    ]
    assert not any(b"192.0.2.7" in data for data in secured.everything().values())
