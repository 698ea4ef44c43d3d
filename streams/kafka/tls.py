"""TLS for Python's Kafka client, which judges a certificate by other rules than librdkafka does."""

import socket
import ssl
from collections.abc import Iterable
from urllib.parse import urlsplit

from detectors.errors import SockwatchError
from streams.kafka.settings import KafkaSettings

HANDSHAKE_SECONDS = 5.0
_KAFKA_PORT = 9092
_STRICT = (
    ". From 3.13, Python holds certificates strictly to RFC 5280, as older versions and other Kafka clients "
    "do not. Issue the certificate again with that mended, or set kafka.ssl_strict=false"
)


def tls_context(settings: KafkaSettings) -> ssl.SSLContext | None:
    """None without TLS."""
    if not settings.security_protocol.endswith("SSL"):
        return None
    files = "kafka.ssl_ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ssl_ca_file)
        if settings.ssl_certificate_file:
            files = "kafka.ssl_certificate_file with kafka.ssl_key_file and its password"
            # With None for a password, OpenSSL would prompt on the terminal.
            password = settings.ssl_key_password or ""
            context.load_cert_chain(settings.ssl_certificate_file, settings.ssl_key_file, password)
    except OSError as error:
        raise SockwatchError(f"cannot load {files}: {error.strerror}") from None
    if settings.ssl_strict:
        context.verify_flags |= ssl.VERIFY_X509_STRICT
    elif settings.ssl_strict is not None:
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def check_brokers(settings: KafkaSettings, brokers: Iterable[str]) -> None:
    """Call it once librdkafka has connected. Faust would only say that it is unable to bootstrap."""
    if (context := tls_context(settings)) is None:
        return
    for broker in brokers:
        address = urlsplit(f"//{broker}")
        try:
            with socket.create_connection(
                (address.hostname, address.port or _KAFKA_PORT), HANDSHAKE_SECONDS
            ) as tcp:
                context.wrap_socket(tcp, server_hostname=address.hostname).close()
            return
        except ssl.SSLCertVerificationError as error:
            cause = error.verify_message.rstrip(".")
            raise SockwatchError(
                f"the certificate of {broker}, or of its authority, is refused: {cause}"
                + (_STRICT if context.verify_flags & ssl.VERIFY_X509_STRICT else "")
            ) from None
        except OSError:
            continue  # this one is down
