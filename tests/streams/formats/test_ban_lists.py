import json

import pytest

import sockwatch
from detectors.event import Event
from streams.formats.settings import Preset

T = 1700000000
EXPORT = f"id,user_id,username,created_at,body\n1,7,Ann,{T - 60},one\n2,8,Bob,{T + 60},two\n"


def saved(folder, name, content):
    (folder / name).write_text(content)
    return folder / name


@pytest.mark.parametrize(
    "content",
    [
        f"user,banned_at,reason\n7,{T},spam\n",
        f"Username;Ban date;Comment\n7;{T};spam\n",
        f"id,user_id,banned_by,created_at,expires_at,reason\n1,7,9,{T},,spam\n",
        f"ban_id,ban_userid,ban_start,ban_end,ban_reason\n1,7,{T},0,spam\n",
        f"author,banned_user,date,reason\n9,7,{T},spam\n",
        f"user_id,created_at,suspended_at,reason\n6,5,,\n7,5,{T},spam\n",
        f"moderator,user,action,date,reason\n9,7,warn,5,rude\n9,7,Ban,{T},spam\n",
        json.dumps({"bans": [{"user": {"id": 7}, "created_at": T, "reason": "spam"}]}),
    ],
)
def test_a_ban_list_is_recognised(read, content):
    log = read(content)
    assert (log.without_ids(), log.rejects) == ([Event("7", T, kind="ban", reason="spam")], [])


def test_a_ban_ends_when_it_is_lifted_or_else_when_it_expires(read):
    log = read(
        f"user,banned_at,expires_at,unbanned_at\na,{T},{T + 9},{T + 5}\n"
        f"b,{T + 1},{T + 9},\nc,{T + 2},never,\n"
    )
    assert log.column("until") == [T + 5, T + 9, None]


@pytest.mark.parametrize(
    "columns", ["body,banned_at", "page,banned_at", "comment,reason", "comment,expires_at"]
)
def test_posts_with_a_column_about_bans_stay_posts(read, columns):
    assert read(f"user,created_at,{columns}\na,5,x,{T}\na,6,y,{T}\n").column("kind") == ["post", "post"]


def test_a_reason_alone_is_not_taken_for_a_ban_but_is_pointed_out(read, tmp_path):
    content = f"user,date,reason\n7,{T},spam\n"
    assert "WARNING: the rows have a reason and no text" in read(content).notes
    assert read(saved(tmp_path, "banned-users.csv", content)).column("kind") == ["ban"]


def test_a_kind_for_one_file_or_for_all(read, tmp_path):
    files = saved(tmp_path, "a.csv", EXPORT), saved(tmp_path, "b.jsonl", f'{{"account": "7", "time": {T}}}')
    assert read(*files, kinds={"b.*": "ban"}).column("kind") == ["post", "ban", "post"]
    assert read(*files, kind="edit").column("kind") == ["edit"] * 3
    assert "WARNING: a kind is set for 'c.csv'" in read(*files, kinds={"c.csv": "ban"}).notes


@pytest.mark.parametrize("account", ["7", "ann", "@Ann"])
def test_bans_fall_among_the_posts_of_the_account_that_they_name(read, account):
    bans = f"id,user,banned_at\n1,{account},{T}\n"
    log = read(bans, EXPORT)
    assert [(event.account, event.kind) for event in log.events] == [
        ("7", "post"),
        ("7", "ban"),
        ("8", "post"),
    ]
    assert log.events[0].id != log.events[1].id
    assert read(EXPORT, bans).events == log.events


def test_a_name_that_two_accounts_have_bans_neither(read):
    log = read(EXPORT.replace("Bob", "Ann"), f"user,banned_at\nAnn,{T}\n")
    assert (log.events[1].account, "WARNING: accounts that fit several" in log.notes) == ("Ann", True)


def test_bans_take_the_domain_of_the_export(read):
    comment = json.dumps({"author": "ann", "created_utc": T, "subreddit": "s", "body": "hi"})
    assert set(read(comment, f"user,banned_at\nann,{T}\nbob,{T}\n").column("domain")) == {"reddit"}


MAP = {"account": "who", "time": "at", "text": "said", "identifiers.ip": "addr"}


@pytest.mark.parametrize("options", [{"map": MAP}, {"presets": {"ours": Preset(map=MAP)}, "preset": "ours"}])
def test_the_export_s_mapping_does_not_spoil_the_ban_list(read, options):
    log = read("who,at,said,addr\nann,5,hi,192.0.2.1\n", f"user,banned_at\nann,{T}\n", **options)
    assert log.column("kind") == ["post", "ban"]


def test_a_list_of_users_gives_sign_ups(read, tmp_path):
    users = saved(tmp_path, "users.csv", "user_id,created_at\n7,5\n8,6\n")
    assert read(users, EXPORT).column("kind") == ["register", "register", "post", "post"]


def test_a_replay_of_an_export_and_its_ban_list_bans_the_account_that_posted(tmp_path):
    files = saved(tmp_path, "b.csv", f"id,user,banned_at\n1,Ann,{T}\n"), saved(tmp_path, "a.csv", EXPORT)
    sockwatch.replay(files, state=tmp_path / "state", config=sockwatch.Config())
    with sockwatch.State(tmp_path / "state") as state:
        assert [len(state.show(account).bans) for account in "78"] == [1, 0]
