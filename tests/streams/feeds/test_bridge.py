import json
import threading

from streams.config import Config
from streams.embedded import Embedded
from streams.feeds.bridge import carry
from streams.feeds.destinations import ToEmbedded
from streams.feeds.feed import Message
from streams.formats.wire import Decoder


def test_a_global_ban_reaches_a_followed_domain_from_one_that_is_not():
    ban = {"account": "ann", "time": 1_700_000_000, "kind": "ban", "domain": "meta.example"}
    records = [ban | {"also_in": ["*.example"]}, ban | {"account": "bob"}]
    batch, config = [Message(json.dumps(record).encode(), None) for record in records], Config()
    with Embedded(None, config) as runner:
        destination = ToEmbedded(runner, "feed")
        carry([batch], Decoder(config.input), destination, "feed", ["en.example"], threading.Event())
        assert [(s.domain, s.account, len(s.bans())) for s in runner.profile.snapshots()] == [
            ("en.example", "ann", 1)
        ]
