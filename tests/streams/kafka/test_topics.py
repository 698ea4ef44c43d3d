import pytest
from aiokafka.partitioner import DefaultPartitioner
from msgspec import structs

from detectors.errors import SockwatchError
from streams.kafka import topic_checks
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Cluster, Topic


@pytest.mark.parametrize("account", ["a", "ann", "Zoë", "用户", "12345", "x" * 256])
def test_an_account_belongs_where_javas_producer_would_put_it(account):
    partitions = list(range(12))
    assert Topic("t", "", 12, {}).partition_of(account) == DefaultPartitioner()(
        account.encode(), partitions, partitions
    )


@pytest.mark.parametrize("prefix", ["", "two words", "a/b", "é", "x" * 201])
def test_a_prefix_that_no_topic_can_have_is_refused(prefix):
    with pytest.raises(SockwatchError, match="a prefix is"):
        Cluster.open(KafkaSettings(prefix=prefix))


@pytest.mark.kafka
def test_topics_are_made_as_the_settings_say_and_then_left_alone(deployment):
    deployment.kafka |= {"partitions": 3, "replication": 1, "retention_days": 2, "compaction_days": 0.5}
    topics = deployment.topics
    assert [topic.partitions for topic in structs.astuple(topics)] == [3, 3, 3, 2, 2, 1, 1, 1, 1, 1, 1]
    for topic in structs.astuple(topics):
        if topic.name.endswith("changelog"):
            assert (topic.config["cleanup.policy"], topic.config["max.compaction.lag.ms"]) == (
                "compact",
                "43200000",
            )
        elif topic != topics.metadata:
            assert (topic.config["cleanup.policy"], topic.config["retention.ms"]) == ("delete", "172800000")
    assert Cluster.open(structs.replace(deployment.config.kafka, partitions=9)).topics == topics
    found = Cluster.find(deployment.config.kafka, create=False).topics
    assert [topic.id for topic in structs.astuple(found)] == [topic.id for topic in structs.astuple(topics)]
    (warning,) = topic_checks.warnings(topics, deployment.config.kafka)
    assert f"{topics.link_changelog.name}, " in warning
    assert "with a single replica" in warning


@pytest.mark.kafka
def test_an_events_topic_that_exists_sets_the_number_of_profile_partitions(deployment):
    deployment.make_topic("events", 5)
    assert deployment.topics.profile_changelog.partitions == 5


@pytest.mark.kafka
def test_every_unsafe_topic_is_named_with_its_remedy(deployment):
    deployment.make_topic("events", 2, cleanup_policy="compact")
    deployment.make_topic("link-changelog", 7, cleanup_policy="compact,delete", max_message_bytes="5000")
    deployment.make_topic("alerts.shadow", 1, cleanup_policy="compact")
    with pytest.raises(SockwatchError) as refusal:
        Cluster.open(deployment.config.kafka)
    assert str(refusal.value).replace(deployment.prefix, "P").splitlines() == [
        "P.events is compacted, which would drop records unread; set cleanup.policy=delete",
        "P.link-changelog holds the state, and must never expire; set cleanup.policy=compact",
        "P.alerts.shadow is compacted, which would drop records unread; set cleanup.policy=delete",
        "P.snapshots has 2 partitions and P.link-changelog has 7; they must be equal, and never change",
        "P.link-changelog takes too small a record; set max.message.bytes=1000000",
    ]


@pytest.mark.kafka
def test_more_replicas_than_brokers_is_explained(deployment):
    deployment.kafka["replication"] = 99
    with pytest.raises(SockwatchError, match=r"cannot set up the topics .*replication factor"):
        Cluster.open(deployment.config.kafka)


@pytest.mark.kafka
def test_topics_that_keep_erased_data_too_long_are_warned_of(deployment):
    deployment.make_topic("profile-changelog", 4, cleanup_policy="compact")
    deployment.make_topic("snapshots", 2, retention_ms="-1", max_message_bytes="5242880")
    warnings = topic_checks.warnings(deployment.topics, deployment.config.kafka)
    assert [warning.replace(deployment.prefix, "P") for warning in warnings][:-1] == [
        "P.profile-changelog can keep erased data for longer than kafka.compaction_days; "
        "set max.compaction.lag.ms=86400000",
        "P.snapshots keeps erased data for longer than kafka.retention_days; set retention.ms=604800000",
    ]


@pytest.mark.kafka
@pytest.mark.parametrize("command", [["erase", "ann"], ["verdict", "confirmed", "ann", "bob"]])
def test_a_mistyped_prefix_creates_nothing_and_names_the_right_one(deployment, command):
    deployment.make_topic("rerouted", 1)
    refused = deployment.run(*command, "--prefix", f"{deployment.prefix}x")
    assert refused.returncode != 0
    assert "there is no deployment" in refused.stderr
    assert "choose with --prefix from" in refused.stderr
    assert deployment.topic_names() == [f"{deployment.prefix}.rerouted"]
