import json

from detectors.alert import Alert, Evidence
from sockwatch.cli.terminal import note, print_alert, print_json, print_table

HOSTILE = "[bold red]x[/] :smile: \x1b[2J\x9b2J\u202e\r"
SHOWN = r"[bold red]x[/] :smile: \x1b[2J\x9b2J\u202e\r"


def test_users_text_is_shown_and_not_obeyed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")
    print_table([HOSTILE], [[HOSTILE]], title=HOSTILE)
    print_alert(Alert("1", "1", "sockpuppet", "d", "now", (HOSTILE,), 0.9, (Evidence("words", 1, HOSTILE),)))
    note(HOSTILE)
    printed = capsys.readouterr()
    assert (printed.out.count(SHOWN), printed.err) == (6, SHOWN + "\n")


def test_an_alert_leads_with_its_summary_and_its_weights_add_up_when_abridged(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")
    weights = {"words": 5.0, "hours": 0.5, "items": 0.25, "contrary": 0.0, "base_rate": -3.25}
    evidence = tuple(Evidence(name, weight, "…") for name, weight in weights.items())
    print_alert(Alert("1", "1", "sockpuppet", "d", "now", ("ann2", "ann"), 0.924, evidence), most=1)
    _, summary, _, *rows = capsys.readouterr().out.splitlines()
    assert summary.startswith("ann2 and ann are very probably one person (92%). For it: their choice")
    assert [" ".join(row.split()[:2]) for row in rows] == [
        "+5.0 words",
        "contrary …",
        "-3.2 base_rate",
        "+0.8 the",
        "+2.5 score",
    ]


def test_json_is_one_harmless_line_that_reads_back_the_same(capsys):
    record = {"name": HOSTILE + "\n\u2028 żółć 🙂"}
    print_json(record)
    line = capsys.readouterr().out.removesuffix("\n")
    assert line.isprintable()
    assert json.loads(line) == record


def test_a_table_aligns_numbers_right(capsys):
    print_table(["account", "distance"], [["ann", 0.12345], ["bob", None], ["cy", 12]])
    lines = [line.rstrip() for line in capsys.readouterr().out.splitlines()]
    assert lines == ["account  distance", "ann         0.123", "bob", "cy             12"]
