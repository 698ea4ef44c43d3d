"""The one key with which a deployment's workers and senders hash identifiers."""

from confluent_kafka import KafkaError, KafkaException
from msgspec import DecodeError, Struct, json

from detectors.errors import SockwatchError
from detectors.settings import IdentifierSettings
from streams.kafka import clients
from streams.kafka.metadata import Metadata
from streams.profile.identifiers import Hasher, new_key

_NAME = "identifier-key"


class _Shared(Struct, frozen=True):
    fingerprint: str
    key: str | None  # None when it is in the config, which keeps it apart from the hashes


def shared_hasher(metadata: Metadata, settings: IdentifierSettings) -> Hasher:
    """With the configured key, or else the deployment's own, which the first to ask for it draws."""
    try:
        shared = _agreed(metadata, settings.key)
    except KafkaException as error:
        if settings.key and error.args[0].code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
            return Hasher(settings.key)
        raise SockwatchError(
            f"cannot get the key for identifiers from {metadata.topic}: {clients.describe(error)}. "
            "Allow this client to read that topic, or give it the workers' identifiers.key"
        ) from None
    key = settings.key or shared.key
    if key is None:
        raise SockwatchError(
            "this deployment hashes identifiers with identifiers.key, which is not set here: "
            "set it in the config, or as SOCKWATCH_IDENTIFIERS__KEY"
        )
    hasher = Hasher(key)
    if hasher.fingerprint != shared.fingerprint:
        raise SockwatchError(
            "identifiers.key is not the key of this deployment, so no identifier would match. "
            f"To change the key, stop the workers and delete {metadata.topic}"
        )
    return hasher


def _agreed(metadata: Metadata, configured: str | None) -> _Shared:
    if (record := metadata.get(_NAME)) is None:
        key = configured or new_key()
        metadata.propose(_NAME, json.encode(_Shared(Hasher(key).fingerprint, None if configured else key)))
        record = metadata.get(_NAME)
    try:
        return json.decode(record or b"", type=_Shared)
    except DecodeError:
        raise SockwatchError(
            f"the record of the key for identifiers in {metadata.topic} is damaged"
        ) from None
