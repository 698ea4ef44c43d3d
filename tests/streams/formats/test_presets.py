"""Each record has the shape that its tool's source or documentation gives, cut to the keys that matter."""

import json
import tomllib

import msgspec
import pytest

from streams.formats.errors import BadFile
from streams.formats.presets import as_toml, built_in
from streams.formats.settings import InputSettings, Preset

T, ISO, LOCAL = 1700000000, "2023-11-14T22:13:20Z", "2023-11-15T01:13:20"


def discord(number, kind, content):
    author = {"id": "7", "name": "ann"}
    return {
        "id": number,
        "type": kind,
        "timestamp": ISO,
        "isPinned": False,
        "content": content,
        "author": author,
    }


def telegram(number, **more):
    return {"id": number, "type": "message", "date": LOCAL, "date_unixtime": str(T), **more}


TELEGRAM = [
    telegram(1, type="service", actor_id="user9", action="pin_message", text=""),
    telegram(
        2,
        from_id="user7",
        text=[{"type": "blockquote", "text": "theirs"}, "mi", {"type": "bold", "text": "ne"}],
    ),
    telegram(3, from_id="user7", forwarded_from="News", text="theirs"),
    {"id": 4, "type": "unsupported"},
]


def slack(**more):
    return {"type": "message", "ts": f"{T}.000000", **more}


def discourse(number, cooked, **more):
    return {
        "id": number,
        "user_id": 7,
        "created_at": ISO,
        "post_number": number,
        "topic_id": 3,
        "cooked": cooked,
    } | more


def tweet(number, text, **more):
    return {"id": number, "author_id": "7", "created_at": ISO, "text": text, "conversation_id": "1", **more}


def status(number, text, **more):
    return {"id": number, "user": {"id": 7, "screen_name": "ann"}, "created_at": ISO, "text": text, **more}


def youtube(number, **text):
    snippet = {"authorDisplayName": "@ann", "authorChannelId": {"value": "7"}, "publishedAt": ISO, **text}
    return {"kind": "youtube#comment", "id": number, "snippet": snippet}


def twitch(number, body):
    return {
        "_id": number,
        "created_at": ISO,
        "commenter": {"_id": "7", "name": "ann"},
        "message": {"body": body},
    }


def matrix(number, kind="m.room.message", **content):
    return {"type": kind, "sender": "7", "origin_server_ts": T * 1000, "event_id": number, "content": content}


def mattermost(number, message, **more):
    return {
        "id": number,
        "create_at": T * 1000,
        "user_id": "7",
        "channel_id": "c",
        "message": message,
        **more,
    }


def reddit(name, body, replies=""):
    data = {"id": name, "author": "7", "created_utc": T, "subreddit": "s", "body": body, "replies": replies}
    return {"kind": "t1", "data": data}


def listing(*children):
    return {"kind": "Listing", "data": {"children": children}}


def change(number, **more):
    return {
        "type": "edit",
        "revid": number,
        "user": "7",
        "timestamp": ISO,
        "comment": "/* Tails */ mine",
    } | more


def wordpress(number, name, **more):
    dates = {"date": LOCAL, "date_gmt": ISO[:-1]}
    content = {"rendered": "<p>mine</p>"}
    return {
        "id": number,
        "author": 0,
        "author_name": name,
        "content": content,
        "status": "approved",
        **dates,
        **more,
    }


POST = {"id": 3, "name": "A title", "creator_id": 9, "published": "2020-01-01T00:00:00Z"}
CREATOR = {"id": 7, "name": "ann", "published": "2019-01-01T00:00:00Z"}
WXR = """<?xml version="1.0"?><rss xmlns:wp="http://wordpress.org/export/1.2/"><channel><item>
<title>A page</title><wp:post_id>3</wp:post_id>{}</item></channel></rss>"""
WP_COMMENT = f"""<wp:comment><wp:comment_id>{{}}</wp:comment_id><wp:comment_author>{{}}</wp:comment_author>
<wp:comment_date>{LOCAL}</wp:comment_date><wp:comment_date_gmt>{ISO[:-1]}</wp:comment_date_gmt>
<wp:comment_content><![CDATA[<blockquote>theirs</blockquote>mine]]></wp:comment_content>
<wp:comment_type>{{}}</wp:comment_type><wp:comment_user_id>{{}}</wp:comment_user_id></wp:comment>"""
DISQUS = f"""<disqus xmlns:dsq="d"><thread dsq:id="3"><createdAt>{ISO}</createdAt><message>a page</message>
<author><username>owner</username></author></thread>
<post dsq:id="1"><message>&lt;p&gt;mine&lt;/p&gt;</message><createdAt>{ISO}</createdAt>
<author><name>Ann</name><username>7</username></author><thread dsq:id="3"/></post>
<post dsq:id="2"><message>mine</message><createdAt>{ISO}</createdAt>
<author><name>Guest Bob</name></author></post>
</disqus>"""
MINE, SHARED = ("7", "mine"), ("7", "")

EXPORTS = {
    "discord": (
        {"messages": [discord(1, "Reply", "mine"), discord(2, "ChannelPinnedMessage", "Pinned.")]},
        [MINE],
    ),
    "discord-csv": (
        f"AuthorID,Author,Date,Content\n7,ann,{ISO},Joined the server.\n7,ann,{ISO},mine\n",
        [MINE],
    ),
    "telegram": ({"name": "Kites", "messages": TELEGRAM}, [("user7", "mine"), ("user7", "")]),
    "telegram-account": (
        {
            "contacts": {"list": [{"user_id": 1, "date": LOCAL}]},
            "chats": {"list": [{"messages": TELEGRAM[:2]}]},
        },
        [("user7", "mine")],
    ),
    "slack": (
        [
            slack(user="7", subtype="channel_join", text="joined"),
            slack(
                user="7",
                subtype="thread_broadcast",
                text="mine",
                attachments=[slack(user="9", text="theirs")],
            ),
            slack(bot_id="B1", text="beep"),
        ],
        [MINE],
    ),
    "discourse": (
        {
            "user_id": 9,
            "created_at": ISO,
            "post_stream": {
                "posts": [
                    discourse(1, "<aside>bob:<blockquote>theirs</blockquote></aside><p>mine</p>"),
                    discourse(2, "<p>closed</p>", post_type=3),
                    discourse(3, "<p>This post was flagged</p>", cooked_hidden=True),
                ]
            },
        },
        [MINE, SHARED],
    ),
    "x": (
        {
            "data": [
                tweet(1, "mi…", note_tweet={"text": "mine"}),
                tweet(2, "theirs", referenced_tweets=[{"type": "quoted"}, {"type": "retweeted"}]),
            ],
            "includes": {"tweets": [tweet(3, "theirs")]},
        },
        [MINE, SHARED],
    ),
    "twitter": (
        [
            status(1, "mi…", extended_tweet={"full_text": "mine"}),
            status(2, "theirs", retweeted_status=status(3, "theirs")),
            {"delete": {"status": {"id": 1}}},
        ],
        [MINE, SHARED],
    ),
    "troll-tweets": (
        "author,content,publish_date,harvested_date,retweet\n7,theirs,11/14/2023 22:13:20,1/1/2024,1\n",
        [SHARED],
    ),
    "youtube": (
        {
            "items": [
                {
                    "snippet": {"channelId": "owner", "topLevelComment": youtube("a", textOriginal="mine")},
                    "replies": {"comments": [youtube("b", textDisplay="<b>mine</b>")]},
                }
            ]
        },
        [MINE, MINE],
    ),
    "youtube-comment-downloader": (
        [
            {
                "cid": "a",
                "text": "mine",
                "time": "a year ago",
                "author": "@a",
                "channel": "7",
                "time_parsed": T,
            }
        ],
        [MINE],
    ),
    "yt-dlp": (
        {
            "title": "A film",
            "uploader": "owner",
            "timestamp": 5,
            "comments": [{"id": "a", "parent": "root", "text": "mine", "author_id": "7", "timestamp": T}],
        },
        [MINE],
    ),
    "twitch": ({"comments": [twitch("a", "mine"), twitch("b", "ann subscribed with Prime. ")]}, [MINE]),
    "matrix": (
        {
            "chunk": [
                matrix(1, msgtype="m.text", body="mine"),
                matrix(2, msgtype="m.image", body="kite.png"),
                matrix(3, "m.room.member", membership="join"),
                matrix(4, msgtype="m.text", body="* mine!", **{"m.relates_to": {"rel_type": "m.replace"}}),
            ]
        },
        [MINE, SHARED],
    ),
    "lemmy": (
        {
            "comments": [
                {
                    "comment": {"id": 1, "creator_id": 7, "content": "mine", "published": ISO},
                    "creator": CREATOR,
                    "post": POST | {"body": "theirs"},
                }
            ]
        },
        [MINE],
    ),
    "lemmy-posts": (
        {"posts": [{"post": POST | {"creator_id": 7, "published": ISO, "body": "mine"}, "creator": CREATOR}]},
        [("7", "A title\n\nmine")],
    ),
    "mattermost": (
        {
            "posts": {
                "a": mattermost("a", "mine"),
                "b": mattermost("b", "joined", type="system_join_channel"),
                "c": mattermost("c", "mien", original_id="a"),
            }
        },
        [MINE],
    ),
    "mediawiki-api": (
        {"query": {"recentchanges": [change(1), change(2, user="192.0.2.1"), change(3, type="categorize")]}},
        [MINE],
    ),
    "mediawiki-blocks": (
        {
            "query": {
                "blocks": [{"id": 1, "user": "7", "by": "Admin", "timestamp": ISO, "expiry": "infinity"}]
            }
        },
        [SHARED],
    ),
    "vk": (
        {
            "response": {
                "items": [
                    {"id": 1, "from_id": 7, "owner_id": -9, "date": T, "text": "mine"}
                    | {
                        "thread": {
                            "items": [{"id": 2, "from_id": 8, "owner_id": -9, "date": T, "text": "too"}]
                        }
                    }
                ]
            }
        },
        [MINE, ("8", "too")],
    ),
    "wordpress-api": (
        [wordpress(1, "Ann", author=7), wordpress(2, "Bob"), wordpress(3, "Anonymous")],
        [MINE, ("Bob", "mine")],
    ),
    "wordpress-export": (
        WXR.format(
            "".join(
                WP_COMMENT.format(*c) for c in [(1, "Ann", "", 7), (2, "Bob", "", 0), (3, "X", "pingback", 0)]
            )
        ),
        [MINE, ("Bob", "mine")],
    ),
    "wordpress-table": (
        "comment_ID,comment_post_ID,comment_author,comment_date,comment_date_gmt,comment_content,user_id\n"
        f"1,3,Ann,{LOCAL},{ISO},mine,7\n2,3,Bob,{ISO},0000-00-00 00:00:00,mine,0\n",
        [MINE, ("Bob", "mine")],
    ),
    "disqus": (DISQUS, [MINE, ("Guest Bob", "mine")]),
    "mail": ("From x Tue Nov 14 22:13:20 2023\nFrom: 7\nSubject: Hi\n\n> theirs\nmine\n", [MINE]),
}


def content(name):
    export = EXPORTS[name][0]
    return export if isinstance(export, str) else json.dumps(export)


def test_every_built_in_preset_has_a_case():
    assert built_in().keys() - {"plain"} == EXPORTS.keys()


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_each_account_its_own_words_at_the_true_time(read, name):
    log = read(content(name))
    assert f"preset: {name}\n" in log.notes
    assert [(event.account, event.text) for event in log.events] == EXPORTS[name][1]
    assert (set(log.column("time")), log.rejects, "WARNING" in log.notes) == ({T}, [], False)


@pytest.mark.parametrize("name", EXPORTS)
def test_the_preset_that_is_printed_reads_the_file_in_the_same_way(read, name):
    log = read(content(name))
    text = "\n".join(as_toml(f"my {number}", preset) for number, preset in enumerate(log.presets))
    again = read(content(name), presets=msgspec.convert(tomllib.loads(text)["input"], InputSettings).presets)
    assert "preset: my 0" in again.notes
    assert again.events == log.events


def test_reddit_s_api_gives_the_replies_too(read):
    more = {"kind": "more", "data": {"count": 4, "children": ["x"]}}
    deep = reddit("a", "one", listing(reddit("b", "two", listing(reddit("c", "three"), more))))
    log = read(json.dumps([listing(), listing(deep, more)]))
    assert (log.column("id"), log.rejects) == (["t1_a", "t1_b", "t1_c"], [])


def test_a_wiki_s_api_gives_the_ids_and_names_of_its_dump(read):
    page = {"ns": 1, "title": "Talk:Kite", "revisions": [change(5, user="Ann_B")]}
    (event,) = read(json.dumps({"query": {"pages": {"12": page}}})).events
    assert (event.id, event.account, event.domain) == ("revision-5", "Ann B", "mediawiki")
    assert (event.kind, event.item, event.section) == ("edit", "Talk:Kite", "Talk")


def test_a_preset_adds_nothing_to_a_file_that_guessing_read_rightly(read):
    """Stored states hold these events, and the ids made from them."""
    day = json.dumps([slack(user="7", text="a &amp; b", thread_ts="1.0")])
    chat = json.dumps({"channel": {"name": "general"}, "messages": [discord(1, "Default", "mine")]})
    assert read(day, chat).events == read(day, chat, preset="plain").events


OURS = Preset(
    has=("handle", "said"),
    records="log.*",
    skip=("flags.name=system",),
    quoted=("shared",),
    map={"account": "handle", "time": "at", "text": "said", "item": "^.room"},
    clean={"said": "html"},
)
ROWS = [
    {"handle": "ann", "at": T, "said": "<p>mine</p>"},
    {"handle": "ann", "at": T + 1, "said": "theirs", "shared": 4},
    {"handle": "ann", "at": T + 2, "said": "joined", "flags": [{"name": "new"}, {"name": "system"}]},
]


@pytest.mark.parametrize("named", [None, "ours"])
def test_a_team_s_own_preset_is_recognised_or_named(read, named):
    log = read(json.dumps({"room": "r", "log": {"lines": ROWS}}), presets={"ours": OURS}, preset=named)
    assert [(event.text, event.item) for event in log.events] == [("mine", "r"), ("", "r")]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "slak"}, "there is no preset 'slak'. There are: plain, discord"),
        ({"presets": {"a": Preset(map={"acount": "x"})}}, "input.presets.a.map: 'acount' is not a key"),
        ({"presets": {"a": Preset(skip=("type=(",))}}, "faulty pattern"),
    ],
)
def test_a_faulty_preset_says_why(read, settings, message):
    with pytest.raises(BadFile, match=message):
        read("user,time\na,1\n", **settings)
