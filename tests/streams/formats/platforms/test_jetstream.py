import json

THREAD = "at://did:plc:tern/app.bsky.feed.post/k0"


def test_version_1(read, fixtures):
    log = read(fixtures / "jetstream.jsonl")
    assert [(e.kind, e.section, e.item, e.text, e.reply_to, e.tags) for e in log.events] == [
        ("post", "post", THREAD, "Good wind today #kites", "did:plc:heron", ("kites",)),
        ("post", "like", THREAD, "", None, ()),
        ("post", "follow", "did:plc:tern", "", None, ()),
        ("ban", None, None, "", None, ()),
    ]
    assert log.events[0].time == 1709546400.000001
    assert (set(log.column("account")), log.rejects) == ({"did:plc:wren"}, [])


def test_version_2_gives_the_same_events(read, fixtures):
    kind = "network.bsky.jetstream.subscribeEvents#"
    payloads = [{"$type": kind + "info", "name": "OutdatedCursor"}]
    for line in (fixtures / "jetstream.jsonl").read_text().splitlines():
        old = json.loads(line)
        seconds, micros = divmod(old["time_us"] - 1709546400_000000, 10**6)
        time = f"2024-03-04T10:00:{seconds:02}.{micros:06}Z"
        body = old.get("commit") or {"account": old["account"]}
        payloads.append({"$type": kind + old["kind"], "seq": 1, "did": old["did"], "time": time, **body})
    log = read("\n".join(json.dumps({"$type": "message", "payload": payload}) for payload in payloads))
    assert (log.without_ids(), log.rejects) == (read(fixtures / "jetstream.jsonl").without_ids(), [])


def tid(seconds):
    number = int(seconds * 10**6) << 10
    return "".join("234567abcdefghijklmnopqrstuvwxyz"[number >> shift & 31] for shift in range(60, -1, -5))


def test_a_resent_repository_keeps_each_record_s_own_time(read):
    now, week = 1709546400, 7 * 86400
    keys = [tid(now - 3 * week), "not-a-tid", tid(now - 2), tid(now + week)]
    commit = {
        "$type": "network.bsky.jetstream.subscribeEvents#commit",
        "did": "did:plc:wren",
        "time": "2024-03-04T10:00:00Z",
        "rev": tid(now - week),
        "operation": "create",
        "collection": "app.bsky.feed.post",
        "record": {"text": "hello", "createdAt": "2001-01-01T00:00:00Z"},
    }
    log = read(json.dumps([commit | {"rkey": key} for key in keys]))
    assert log.column("time") == [now - 3 * week, now - week, now, now]
