import sockwatch
from streams.formats.event_ids import unscored_id

HEADER = "user,time,text,score\n"


def test_ids_made_from_content_are_those_that_stored_states_hold(read):
    assert read(HEADER + "ann,1700000000,one,3\n" * 2).column("id") == [
        "4c341a1a31ba1336ae03-0",
        "4c341a1a31ba1336ae03-1",
    ]


def test_overlapping_files_count_a_post_as_often_as_either_has_it(read):
    first, second = HEADER + "a,1,one,1\na,2,+1,1\na,2,+1,1\n", HEADER + "a,2,+1,5\na,3,three,5\n"
    log = read(first, second)
    assert log.column("text") == ["one", "+1", "+1", "three"]
    assert len(set(log.column("id"))) == 4
    assert read(second, first).events == log.events


def test_a_rescored_post_is_known_again_and_its_twin_is_not_taken_for_it(read):
    before = read(HEADER + "a,2,+1,1\na,2,+1,2\n").events
    after = read(HEADER + "a,2,+1,8\na,2,+1,9\n").events
    assert list(map(unscored_id, before)) == list(map(unscored_id, after))
    assert len(set(map(unscored_id, before)) - {None}) == 2


def test_an_id_says_nothing_of_identifiers(read):
    table = "user,time,ip\na,1,192.0.2.1\n"
    assert read(table, map={"identifiers.ip": "ip"}).column("id") == read(table).column("id")


def test_ids_numbered_in_each_channel_stay_apart_and_a_repeat_is_still_one(read):
    rows = "".join(f"{number},red,a,{number},text {number}\n" for number in range(1, 20))
    log = read(f"message_id,channel,user,time,text\n{rows}1,red,a,1,edited\n1,blue,a,30,other\n")
    ids = {event.text: event.id for event in log.events}
    assert ids["text 1"] == ids["edited"] == "1" != ids["other"]


def test_the_contract_s_ids_are_never_changed(read):
    assert read(
        '{"id": 1, "account": "a", "time": 1}\n{"id": 1, "account": "a", "time": 2, "text": "x"}'
    ).column("id") == ["1", "1"]


def test_a_rescored_export_in_a_later_command_counts_once(tmp_path):
    for score in (1, 7):
        (tmp_path / "log.csv").write_text(f"{HEADER}a,1,one,{score}\na,{score + 1},post {score},0\n")
        sockwatch.replay(tmp_path / "log.csv", state=tmp_path / "state", config=sockwatch.Config())
    with sockwatch.State(tmp_path / "state") as state:
        assert state.show("a").events == 3
