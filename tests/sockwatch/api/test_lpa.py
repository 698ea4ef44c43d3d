import gzip
import json
from importlib.util import find_spec

import pytest
from typer.testing import CliRunner

from detectors.errors import SockwatchError
from detectors.lpa.settings import LpaSettings
from sockwatch.api import lpa
from sockwatch.api.replaying import replay
from sockwatch.api.state import State
from sockwatch.cli import build
from streams.config import Config

PLAYS = {"uk": {"hit": 80, "folk": 20}, "ie": {"hit": 78, "folk": 22}, "mx": {"hit": 20, "banda": 80}}
TABLE = (
    "Country,Song,Streams\nuk,hit,50\nuk,hit,30\nuk,folk,20\nie,hit,78\nie,folk,22\nmx,hit,20\nmx,banda,80\n"
)
TEXTS = {
    "ann": "The sailors and the sailor love the sea, and the ships, and the wind.",
    "bea": "The sailors love the ships and the sea and the sea wind.",
    "cal": "You have to bake that bread with this flour, but not with that flour.",
    "dov": "It is not hard to compile this code with that compiler.",
}


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "plays.csv"
    path.write_text(TABLE)
    return path


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lpa")
    events = [{"account": name, "time": 1_700_000_000, "text": text} for name, text in TEXTS.items()]
    events += [{"account": "mute", "time": 1_700_000_000}, events[0] | {"account": "robot", "bot": True}]
    (folder / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    replay(folder / "events.jsonl", state=folder / "state", config=Config())
    return folder / "state"


def run(*arguments):
    result = CliRunner().invoke(build(), ["lpa", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return (
        [json.loads(line) for line in result.stdout.splitlines()] if "--json" in arguments else result.stdout
    )


def test_each_austens_two_nearest_are_the_other_austens(shared_data):
    analysis = lpa.analyse_files([shared_data / "novels"])
    austens = {name for name in analysis.entities if name.startswith("Austen")}
    assert (len(austens), len(analysis.entities)) == (3, 10)
    for name in austens:
        assert {near.entity for near in analysis.nearest(name, 2)} == austens - {name}


def test_a_table_gives_what_its_summed_counts_give(table):
    assert lpa.analyse_files([table]).signature("uk") == lpa.analyse_counts(PLAYS).signature("uk")


def test_with_two_named_columns_each_row_counts_once(tmp_path):
    path = tmp_path / "visits.dat"
    path.write_text("who;where\nann;a\nann;a\nann;b\nbea;b\n", encoding="utf-16")
    expected = lpa.analyse_counts({"ann": {"a": 2, "b": 1}, "bea": {"b": 1}})
    assert lpa.analyse_files([path], columns=["who", "where"]).distances("ann") == expected.distances("ann")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE + "tr,hit,-1\n", "plays.csv:9: the count must be"),
        (TABLE + "tr,,4\n", "plays.csv:9: the element is empty"),
        (TABLE + "tr,hit,many\n", "line 9"),
        (TABLE.replace("Streams", "Listens"), "no column is named count"),
        ("entity,element,count\n", "nothing to analyse"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(table, text, message):
    table.write_text(text)
    with pytest.raises(SockwatchError, match=message):
        lpa.analyse_files([table])


def test_documents_are_named_by_file_unless_names_clash(tmp_path):
    for path in ("a/one.txt", "b/one.txt", "b/.hidden.txt", "b/cover.png"):
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_text("some words")
    (tmp_path / "two.txt.gz").write_bytes(gzip.compress(b"other words"))
    analysis = lpa.analyse_files([tmp_path, tmp_path / "two.txt.gz"])
    assert analysis.entities == (str(tmp_path / "a/one.txt"), str(tmp_path / "b/one.txt"), "two")


def test_words_whose_hashes_collide_stay_apart():
    # These two have the same 32-bit FNV-1a hash.
    signature = lpa.analyse_texts({"a": "costarring", "b": "liquid"}).signature("a")
    assert {entry.element: entry.used for entry in signature} == {"costarring": True, "liquid": False}


@pytest.mark.parametrize("settings", [LpaSettings(), LpaSettings(terms="nouns", stems=True)])
def test_ranking_a_few_accounts_agrees_with_analysing_them(state, settings, monkeypatch, need):
    need("The language extra", settings.terms == "words" or find_spec("textblob"))
    monkeypatch.setattr(lpa, "_BATCH", 3)
    config = Config(lpa=settings)
    with State(state, config) as opened:
        ranked = opened.similar("ann", "mute", method="lpa")
        analysis = lpa.analyse_domain(opened.domain(), config)
    assert ranked["mute"] == []
    assert ranked["ann"][0].account == "bea"
    assert {match.account: 1 - match.score for match in ranked["ann"]} == pytest.approx(
        {near.entity: near.distance for near in analysis.nearest("ann", 9) if near.entity != "robot"}
    )


def test_the_command_shows_each_result(table):
    analysis = lpa.analyse_counts(PLAYS)
    assert run(table, "--json")[2]["kld"] == analysis.distances("mx").kld
    assert run(table, "--json", "--epsilon", "corpus")[2]["kld"] > analysis.distances("mx").kld
    assert run(table, "--json", "--show", "signatures", "--entity", "mx", "--top", 1) == [
        {"entity": "mx", "element": "hit", "value": analysis.signature("mx")[0].value, "used": True}
    ]
    assert [row["flagged"] for row in run(table, "--json", "--show", "pairs", "-r", 1)] == [
        True,
        False,
        False,
    ]
    uk, ie, mx = (row["x"] for row in run(table, "--json", "--show", "map"))
    assert uk * ie > 0 > uk * mx
    assert run(table, "--show", "nearest", "--top", 1).splitlines()[1].split()[:2] == ["uk", "ie"]


def test_the_command_reads_a_state(state):
    assert sorted(row["entity"] for row in run("--state", state, "--json")) == [*TEXTS, "robot"]
