"""Where a profile partition goes on reading each of its inputs, and whether Kafka still holds that record."""

import logging
from collections.abc import Mapping

from detectors.errors import SockwatchError
from streams.kafka.replica import Cursor
from streams.kafka.topics import Cluster, Topic

# In a cursor's offsets, the rerouted topic stands beside the partitions of the events topic.
REROUTED = -1

_log = logging.getLogger(__name__)


def resume_inputs(cluster: Cluster, events: Topic, rerouted: Topic, cursors: Mapping[int, Cursor]) -> None:
    """Give each cursor an offset for every input, so that a loss shows even where nothing was ever read."""
    first: dict[int, int] | None = None
    for number, cursor in cursors.items():
        if cursor.meets_new(rerouted):
            cursor.offsets[REROUTED] = 0
        cursor.offsets.setdefault(REROUTED, 0)
        partitions = range(number, events.partitions, rerouted.partitions)
        if cursor.meets_new(events):
            cursor.offsets = {REROUTED: cursor.offsets[REROUTED]} | dict.fromkeys(partitions, 0)
        for partition in set(partitions) - set(cursor.offsets):
            first = first or cluster.first_offsets(events)
            cursor.offsets[partition] = first.get(partition, 0)
    _check(cluster, rerouted, {number: (cursor, REROUTED) for number, cursor in cursors.items()})
    places = {key: (cursor, key) for cursor in cursors.values() for key in cursor.offsets if key != REROUTED}
    _check(cluster, events, places)


def _check(cluster: Cluster, topic: Topic, readers: Mapping[int, tuple[Cursor, int]]) -> None:
    """`readers` has, for each partition, its cursor and its key there."""
    existing = [partition for partition in readers if partition < topic.partitions]
    starts, ends = (cluster.starts(topic, existing), cluster.ends(topic, existing)) if existing else ({}, {})
    for partition, (cursor, key) in readers.items():
        offset, start = cursor.offsets[key], starts.get(partition, 0)
        if start <= offset <= ends.get(partition, -1):
            continue
        cause = (
            f"{start - offset} expired or were deleted unread (retention goes by a record's timestamp)"
            if offset < start
            else "it was truncated, or deleted and made again"
        )
        lost = f"{topic.name}[{partition}] no longer holds the next record to read: {cause}"
        if not cluster.settings.accept_loss:
            raise SockwatchError(f"{lost}. Set kafka.accept_loss to carry on from its oldest record")
        _log.error("%s; carrying on", lost)
        cursor.offsets[key] = start
        if partition not in starts:
            del cursor.offsets[key]
