"""Block, rename, unblock: from a wiki's log to the alerts."""

import json
from collections import Counter

import pytest
from msgspec import structs

from sockwatch.api.demo import write_events
from sockwatch.api.replaying import replay
from streams.synthetic import community

OLD, NEW = "Grey Heron", "Grey Heron 2"


@pytest.mark.parametrize("rename_is_logged", [False, True])
def test_a_renamed_user_is_not_their_own_evader(tmp_path, rename_is_logged):
    posts = [event for event in community(accounts=60).events if event.kind == "post"]
    busiest = Counter(post.account for post in posts).most_common(1)[0][0]
    own = [post.time for post in posts if post.account == busiest]
    blocked = own[len(own) // 2] - 3

    def renamed(post):
        name = OLD if post.time < blocked else NEW
        return structs.replace(post, account=name, name=name, identifiers={"device": ("tablet",)})

    def entry(seconds, log, action, user, **params):
        meta = {
            "meta": {"domain": posts[0].domain},
            "wiki": "w",
            "type": "log",
            "timestamp": blocked + seconds,
        }
        return meta | {"log_type": log, "log_action": action, "title": f"User:{user}", "log_params": params}

    entries = [entry(0, "block", "block", OLD, duration="infinity"), entry(2, "block", "unblock", NEW)]
    entries += [entry(1, "renameuser", "renameuser", OLD, olduser=OLD, newuser=NEW)] * rename_is_logged
    (tmp_path / "log.json").write_text(json.dumps(entries))
    write_events(tmp_path / "posts.jsonl", [renamed(p) if p.account == busiest else p for p in posts])
    leads = []
    alerts = replay([tmp_path / "posts.jsonl", tmp_path / "log.json"], leads=leads.extend).alerts
    kinds = {found.kind for found in (*alerts, *leads) if set(found.accounts) == {OLD, NEW}}
    assert kinds == (set() if rename_is_logged else {"ban_evasion"})
