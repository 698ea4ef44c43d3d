"""The `[kafka]` section of the config."""

from typing import Annotated, Literal, Self

from msgspec import Meta, Struct, structs

Count = Annotated[int, Meta(ge=1)]
Period = Annotated[float, Meta(gt=0)]
Url = Annotated[str, Meta(pattern=r"^https?://[^@\s]+$")]  # with no password in it, since messages name it


class KafkaSettings(Struct, frozen=True, forbid_unknown_fields=True):
    brokers: str | None = None  # HOST:PORT, or several with commas between
    prefix: str = "sockwatch"  # of every topic, consumer group and transactional id
    connect_seconds: Period = 30.0  # how long to wait for a broker at the start

    # For the topics that Sockwatch creates.
    partitions: Count = 4  # of the events topic: the most profile workers that can have work
    link_partitions: Count = 4  # the most link workers that can have work
    replication: Count | None = None  # None is the broker's default
    retention_days: Period = 7.0  # of the topics that are not compacted
    compaction_days: Period = 1.0  # how long a replaced or erased value may wait for compaction

    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] = "PLAIN"
    sasl_username: str | None = None  # with OAUTHBEARER, the client's id
    sasl_password: str | None = None  # and its secret
    sasl_token_url: Url | None = None  # an OAuth 2 token endpoint, for the client credentials grant
    sasl_scope: str | None = None
    sasl_token_file: str | None = None  # or else a token that something else keeps fresh
    sasl_extensions: dict[str, str] = {}
    ssl_ca_file: str | None = None  # None trusts the system's authorities
    ssl_certificate_file: str | None = None
    ssl_key_file: str | None = None
    ssl_key_password: str | None = None
    ssl_strict: bool | None = None  # hold certificates to RFC 5280; None does so from Python 3.13

    schema_registry_url: Url | None = None  # or several with commas between
    schema_registry_username: str | None = None
    schema_registry_password: str | None = None
    schema_registry_ca_file: str | None = None

    batch_size: Count = 10_000  # the most events in a transaction; it changes no result
    batch_seconds: Period = 0.25  # how long a batch may wait to fill
    sync_seconds: Period = 60.0  # how far queries may trail a partition that never runs dry
    session_timeout_seconds: Annotated[float, Meta(ge=1, le=900)] = 15.0  # of silence from a worker
    standbys: Annotated[int, Meta(ge=0)] = 1  # warm copies of each link partition, on other workers
    accept_loss: bool = False  # carry on when Kafka has deleted records that were never read

    def at(self, brokers: str | None, prefix: str | None) -> Self:
        """With `--brokers` and `--prefix` applied, where they were given."""
        return structs.replace(
            self, brokers=brokers or self.brokers, prefix=self.prefix if prefix is None else prefix
        )

    def __repr__(self) -> str:
        """Without the passwords."""
        return f"<KafkaSettings for {self.prefix!r}>"
