"""confluent-kafka clients with our settings, and which of their errors a retry cannot mend."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from detectors.errors import SockwatchError
from streams.formats.limits import MIB, RECORD_BYTES
from streams.kafka import oauth
from streams.kafka.settings import KafkaSettings
from streams.kafka.tls import tls_context

# The largest event that the readers accept, and room for its envelope.
MESSAGE_BYTES = RECORD_BYTES + MIB
# A commit is due at this many bytes, so that a transaction stays far shorter than its timeout.
COMMIT_BYTES = 24 * MIB
REQUEST_SECONDS = 15.0
RETRY_SECONDS = 1.0

_ADDRESS = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:\d{1,5})?")
_REFUSALS = {
    KafkaError._AUTHENTICATION,
    KafkaError.SASL_AUTHENTICATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
    KafkaError.INVALID_SESSION_TIMEOUT,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
    KafkaError.MSG_SIZE_TOO_LARGE,
}

_log = logging.getLogger("librdkafka")


def brokers(settings: KafkaSettings) -> list[str]:
    if not settings.brokers:
        raise SockwatchError("name a broker with --brokers HOST:PORT, or set kafka.brokers")
    addresses = [address.strip().split("://")[-1] for address in settings.brokers.split(",")]
    if not all(map(_ADDRESS.fullmatch, addresses)):
        # The value is not repeated: a mistaken URL may hold a password.
        raise SockwatchError("brokers must be HOST:PORT, or several with commas between")
    return addresses


def connect(settings: KafkaSettings) -> AdminClient:
    """An admin client that has reached a broker."""
    _check_security(settings)
    errors: list[KafkaError] = []
    # The errors are reported once, below, in place of a log line for every attempt.
    quiet: dict[str, Any] = {"error_cb": errors.append, "log_level": 0}
    admin = AdminClient(_common(settings) | quiet)
    deadline = time.monotonic() + settings.connect_seconds
    while True:
        try:
            admin.cluster_id(timeout=RETRY_SECONDS)
            return admin
        except KafkaException:
            admin.poll(0)
        told = [error for error in errors if error.code() != KafkaError._ALL_BROKERS_DOWN]
        refused = [e for e in told if e.code() in _REFUSALS or "certificate verify failed" in e.str()]
        if refused or time.monotonic() > deadline:
            reason = (refused or told)[-1].str() if told else "no answer"
            raise SockwatchError(f"cannot connect to Kafka at {settings.brokers}: {reason}")


def producer(settings: KafkaSettings, more: dict[str, Any]) -> Producer:
    ours = {
        "enable.idempotence": True,
        "partitioner": "murmur2_random",  # as Java's producer
        "compression.type": "zstd",
        "compression.level": 3,  # finds the posts that an account's snapshots repeat, which 1 mostly misses
        # Every commit flushes, so this delays nothing there. It spares the broker many small requests.
        "linger.ms": 50,
        "message.max.bytes": MESSAGE_BYTES,
        "queue.buffering.max.kbytes": 64 * 1024,
        # A transaction that follows another at once is told to retry; the default wait is 100 ms.
        "retry.backoff.ms": 20,
    }
    return Producer(_common(settings) | ours | more)


def consumer(settings: KafkaSettings, group: str, more: dict[str, Any]) -> Consumer:
    session = int(settings.session_timeout_seconds * 1000)
    ours = {
        "group.id": group,
        "isolation.level": "read_committed",
        "enable.auto.commit": False,
        "auto.offset.reset": "earliest",
        "session.timeout.ms": session,
        "heartbeat.interval.ms": min(1000, session // 3),  # a heartbeat also brings word of a rebalance
        "max.poll.interval.ms": 900_000,
        "fetch.wait.max.ms": 100,
        "fetch.queue.backoff.ms": 10,
        "queued.max.messages.kbytes": 16 * 1024,
    }
    return Consumer(_common(settings) | ours | more)


@contextmanager
def plain_errors() -> Iterator[None]:
    """When a callback runs after a producer's fatal error, confluent-kafka wraps that in a SystemError."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, KafkaException):
            cause = cause.__cause__ or cause.__context__
        raise cause or error from None


def raise_if_refused(error: KafkaException) -> None:
    """Turn an error that only an operator can mend into one for the user."""
    cause = error.args[0]
    if isinstance(cause, KafkaError) and cause.code() in _REFUSALS:
        raise SockwatchError(f"Kafka refused: {cause.str()}") from None


def describe(error: KafkaException) -> str:
    cause = error.args[0]
    return cause.str() if isinstance(cause, KafkaError) else str(cause)


def _check_security(settings: KafkaSettings) -> None:
    """Settings that the protocol would ignore are an error: whoever set them expects protection."""
    protocol = settings.security_protocol
    if settings.sasl_mechanism == "OAUTHBEARER" or settings.sasl_token_url or settings.sasl_token_file:
        oauth.check(settings)
    elif protocol.startswith("SASL") and not (settings.sasl_username and settings.sasl_password):
        raise SockwatchError(f"{protocol} needs kafka.sasl_username and kafka.sasl_password")
    if settings.sasl_username and not protocol.startswith("SASL"):
        raise SockwatchError("kafka.sasl_username needs kafka.security_protocol SASL_SSL or SASL_PLAINTEXT")
    if tls_context(settings) is None and (settings.ssl_ca_file or settings.ssl_certificate_file):
        raise SockwatchError("the kafka.ssl_* files need kafka.security_protocol SSL or SASL_SSL")


def _common(settings: KafkaSettings) -> dict[str, Any]:
    common = {
        "bootstrap.servers": ",".join(brokers(settings)),
        "client.id": "sockwatch",
        "allow.auto.create.topics": False,  # one made by the broker would not have our settings
        "logger": _log,
        "reconnect.backoff.max.ms": 2000,
        "security.protocol": settings.security_protocol,
        "ssl.ca.location": settings.ssl_ca_file,
        "ssl.certificate.location": settings.ssl_certificate_file,
        "ssl.key.location": settings.ssl_key_file or settings.ssl_certificate_file,
        "ssl.key.password": settings.ssl_key_password,
    }
    if settings.security_protocol.startswith("SASL"):
        common["sasl.mechanism"] = settings.sasl_mechanism
        if settings.sasl_mechanism == "OAUTHBEARER":
            common["oauth_cb"] = oauth.tokens(settings).for_librdkafka
        else:
            common["sasl.username"] = settings.sasl_username
            common["sasl.password"] = settings.sasl_password
    return {name: value for name, value in common.items() if value is not None}
