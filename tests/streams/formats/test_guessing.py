import json

import pytest

from detectors.event import Event, Profile
from streams.formats.errors import BadFile


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


def test_common_names_are_recognised_and_the_mapping_is_shown(read):
    log = read("userId,username,movieId,stars,timestamp,colour\n1,Ann,9,4,100,red\n")
    assert log.without_ids() == [Event("1", 100, item="9", rating=4, name="Ann")]
    assert "mapping: account=userId, time=timestamp, item=movieId, rating=stars, name=username" in log.notes
    assert "columns not read: 'colour'" in log.notes


def test_nested_keys_are_recognised(read):
    log = read(lines({"user": {"id": 5, "name": "Ann", "created_at": 50}, "created_at": 100, "body": "hi"}))
    assert log.without_ids() == [Event("5", 100, text="hi", name="Ann", registered_at=50)]


def test_map_sets_joins_nests_and_clears_keys(read):
    record = {"who": [{"key": "a"}], "At": 100, "head": "H", "rest": "R", "channel": "c", "g": "x|y", "n": 3}
    chosen = {"account": "who.0.key", "time": "at", "text": "head+rest", "section": ""}
    log = read(lines(record), map=chosen | {"item_attributes.genre": "g", "profile.posts": "n"})
    attributes, profile = {"genre": ("x", "y")}, Profile(elements={"posts": 3})
    assert log.without_ids() == [Event("a", 100, text="H\n\nR", item_attributes=attributes, profile=profile)]


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        (
            {},
            "no column holds the account: name one with --map account=COLUMN. The columns are: 'who', 'time'",
        ),
        ({"account": "whom"}, "--map account: there is no column 'whom'"),
        ({"acount": "who"}, "'acount' is not a key of an event"),
    ],
)
def test_a_mapping_that_cannot_work_says_why(read, chosen, message):
    with pytest.raises(BadFile, match=message):
        read("who,time\na,1\n", map=chosen)


def test_the_contract_is_never_guessed_at(read):
    log = read(lines({"account": "a", "time": 1, "body": "x", "score": 3}, {"user": "b", "time": 2}))
    assert log.without_ids() == [Event("a", 1)]
    assert [reject.message for reject in log.rejects] == ["the event has no account"]
    assert "keys not read: 'body', 'score', 'user'" in log.notes


def test_a_name_alone_does_not_make_a_column_fit(read):
    rows = "".join(f"a,{time},1,PG-13,photo,Film {time}\n" for time in range(5))
    log = read("user,time,id,rating,type,name\n" + rows)
    assert log.without_ids() == [Event("a", time) for time in range(5)]
    assert len(set(log.column("id"))) == 5


def test_kinds_in_other_words(read):
    assert read("user,time,type\na,1,signup\na,2,Comment\na,3,BAN\n").column("kind") == [
        "register",
        "post",
        "ban",
    ]


def test_date_and_time_in_two_columns(read):
    assert read("user,Date,Time\na,2024-03-04,10:00\n").column("time") == [1709546400]


def test_a_key_that_first_appears_after_the_sample_is_read(read):
    log = read(lines(*[{"user": "a", "time": 1}] * 600, {"user": "a", "time": 2, "kind": "ban"}))
    assert log.events[-1].kind == "ban"


def test_ids_stay_text_unless_the_whole_column_became_floats(read):
    assert read("user,time\n007,1\n7,2\n7.0,3\n1e3,4\nNA,5\n").column("account") == [
        "007",
        "7",
        "7.0",
        "1e3",
        "NA",
    ]
    assert read("user,time\n7.0,1\n12.0,2\n").column("account") == ["7", "12"]


def test_an_id_that_a_spreadsheet_rounded_is_rejected(read):
    log = read("user,time\n1.23457E+17,1\n12,2\n")
    assert log.column("account") == ["12"]
    assert "rounded" in log.rejects[0].message


def test_a_link_s_host_is_not_the_domain(read):
    log = read("author,created_utc,subreddit,domain\na,1,kites,news.example\n[deleted],2,kites,x\n")
    assert log.without_ids() == [Event("a", 1, section="kites")]
    assert log.rejects == []


def test_guests_go_by_their_names_and_a_real_user_0_does_not(read):
    guests = read("user_id,username,time\n0,Ann,1\n0,Bob,2\n7,Cy,3\n,Di,4\n0,Guest,5\n")
    assert guests.column("account") == ["Ann", "Bob", "7", "Di"]
    assert read("user_id,username,time\n0,Ann,1\n0,Ann,2\n1,Bob,3\n").column("account") == ["0", "0", "1"]


def test_a_guest_after_the_sample_goes_by_name_too(read):
    assert read("user_id,username,time\n" + "7,Cy,1\n" * 600 + "0,Ann,2\n").events[-1].account == "Ann"


def test_the_account_is_neither_a_rare_column_nor_the_owner_of_the_wall(read):
    rare = lines({"actor_id": "x", "from_id": "a", "time": 1}, *[{"from_id": "a", "time": 2}] * 3)
    assert set(read(rare).column("account")) == {"a"}
    assert read("owner_id,username,time\n9,a,1\n9,b,2\n").column("account") == ["a", "b"]
    assert read("owner_id,username,time\n8,a,1\n9,b,2\n").column("account") == ["8", "9"]


@pytest.mark.parametrize(
    ("name", "true"),
    [("date_utc", "2023-11-14 22:13:20"), ("Date (GMT)", "2023-11-14 22:13:20"), ("unixtime", 1700000000)],
)
def test_a_true_time_wins_over_a_local_one(read, name, true):
    assert read(f"user,date,{name}\na,2023-11-15 01:13:20,{true}\n").column("time") == [1700000000]


def test_the_full_text_wins_over_a_cut_one_and_a_repost_has_none(read):
    rows = "a,1,cu…,cut no more,False\na,2,short,,False\na,3,RT @b: theirs,,False\na,4,theirs,,True\n"
    assert read("user,time,text,full_text,is_retweet\n" + rows).column("text") == [
        "cut no more",
        "short",
        "",
        "",
    ]


def test_marks_around_a_name_do_not_split_its_account(read):
    names = ["ann", "ann\u200f", "\u202aann\u202c", "\u200b ann", "می\u200cرا"]
    assert set(read("user,time\n" + "".join(f"{name},1\n" for name in names)).column("account")) == {
        "ann",
        names[-1],
    }


def test_a_bad_cell_in_a_guessed_column_costs_only_itself(read):
    table = "user,time,likes,joined\na,1,1.2K,0000-00-00\na,2,3,later\na,3,4,2020-01-01\na,4,5,2020-01-01\n"
    log = read(table)
    assert (log.column("votes"), log.rejects) == ([None, 3, 4, 5], [])
    assert "left out of their events: registered_at 1, votes 1" in log.notes
    assert len(read(table, map={"votes": "likes"}).rejects) == 1
