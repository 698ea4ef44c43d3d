import shutil

import pytest
from msgspec import structs

from detectors.event import Event
from sockwatch.api.sending import paced
from tests.streams.kafka.undisturbed import owned, post

pytestmark = pytest.mark.kafka


def holds(worker, data):
    try:
        return any(data in file.read_bytes() for file in worker.directory.rglob("*") if file.is_file())
    except FileNotFoundError:  # RocksDB is replacing its files
        return True


def test_an_erased_account_leaves_the_changelogs_and_the_disk_and_stays_erased(deployment, undisturbed):
    link, last = undisturbed.clear[0], undisturbed.events[-1].time
    # An id of its own: the text of other people's posts, which stays, mentions the one it had.
    account, topics = "Zq7xKv3Wj9", deployment.topics
    name = account.encode()

    def standing(topic):
        """What compaction will leave."""
        latest = {(record.partition(), record.key()): record.value() for record in deployment.read(topic)}
        return [key for (_, key), value in latest.items() if name in key or name in (value or b"")]

    events = [
        structs.replace(event, account=account) if event.account == link.accounts[0] else event
        for event in undisturbed.events
        if event.domain == link.domain
    ]
    # Accounts of every partition name it, in a reply and in a verdict's note.
    others = {key for key in undisturbed.link if key[0] == link.domain} - {(link.domain, link.accounts[0])}
    for other in {topics.rerouted.partition_of(other): other for _, other in sorted(others)}.values():
        events.append(Event(other, last - 2, domain=link.domain, text="Agreed.", reply_to=account))
        note = f"Only a friend of {account}."
        events.append(Event(other, last - 1, None, "verdict", link.domain, verdict="legitimate", reason=note))
    worker = deployment.start()
    deployment.send(paced(events, 5000))
    deployment.settle()
    assert any(account in alert.accounts for alert in deployment.alerts())
    assert standing(topics.profile_changelog)
    assert standing(topics.link_changelog)
    assert holds(worker, name)

    deployment.send([Event(account, last, kind="erase", domain=link.domain)])
    deployment.settle()
    assert standing(topics.profile_changelog) == standing(topics.link_changelog) == []
    deployment.until(lambda: not holds(worker, name), "the purge")

    worker.stop()
    shutil.rmtree(worker.directory)
    deployment.send(event for event in events if event.account == account)
    worker.start().wait_ready()
    deployment.settle()
    assert owned([worker], "profile").keys() == owned([worker], "link").keys() == others
    deployment.until(lambda: not holds(worker, name), "the purge of the restored copy")


def test_expired_posts_leave_a_workers_files(deployment):
    deployment.kafka["partitions"] = 1
    deployment.variables["SOCKWATCH_PROFILE__RETENTION_DAYS"] = "30"
    worker, text = deployment.start(), "Qz8 wVk2 Jx5 Hy7"
    deployment.send([post("ann", 0, text=text)])
    deployment.settle()
    assert holds(worker, text.encode())
    deployment.send(post(account, day) for day in range(1, 40) for account in ("ann", "bob", "cy"))
    deployment.settle()
    deployment.until(lambda: not holds(worker, text.encode()), "the purge")
