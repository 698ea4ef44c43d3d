import gzip
import io
import json
import zipfile
from datetime import datetime

import openpyxl
import pytest

from detectors.event import Event
from streams.formats import zips
from streams.formats.errors import BadFile
from streams.formats.table import read_table

POSTS = "user,time,text\nann,1700000000,one\n"
ANN = Event("ann", 1700000000, text="one")


def zipped(members, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method, compresslevel=9) as archive:
        for name, content in members.items():
            archive.writestr(name, content if isinstance(content, str | bytes) else json.dumps(content))
    return packed.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def altered(book, name, change):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return zipped(
            {
                one: change(archive.read(one)) if name in one else archive.read(one)
                for one in archive.namelist()
            }
        )


def test_a_slack_export_gives_the_events_of_its_days(read):
    day = [{"type": "message", "user": "U1", "ts": "1700000000.000100", "text": "one"}]
    export = {
        "audit.json": [{"user_id": "U1", "date": "1600000000", "change_type": "added"}],
        "channels.json": [{"id": "C1", "name": "kites", "created": 1600000000, "creator": "U1"}],
        "users.json": [{"id": "U1", "name": "ann", "updated": 1600000000}],
        "dms.json": [],
        "kites/2023-11-14.json": day,
        "kites/photo.png": b"\x89PNG",
        "__MACOSX/kites/._2023-11-14.json": b"\0\5\x16\7",
    }
    log = read(zipped(export))
    assert log.events == read(json.dumps(day)).events
    assert "'audit.json'" in log.notes
    assert read(zipped(export), map={"section": "^.folder"}).column("section") == ["kites"]


def test_members_may_be_of_any_format(read):
    members = {
        "a.csv.gz": gzip.compress(POSTS.encode("utf-16")),
        "b.xlsx": workbook(Posts=[["user", "time", "text"], ["bob", 1700000001, "two"]]),
        "bans.csv": "user,date\nbob,1700000002\n",
        "README.txt": "Exported on Monday.",
    }
    log = read(zipped(members))
    assert [(event.account, event.kind) for event in log.events] == [
        ("ann", "post"),
        ("bob", "post"),
        ("bob", "ban"),
    ]


def test_bare_activity_is_read_if_there_is_nothing_else(read):
    assert read(zipped({"a.csv": "user,time\nann,5\n", "b.csv": "user,time\nbob,6\n"})).column("time") == [
        5,
        6,
    ]


def test_a_fault_names_the_member(read):
    assert read(zipped({"a/b.csv": POSTS + "bob,soon,x\n"})).rejects[0].place.endswith("/a/b.csv:3")
    with pytest.raises(BadFile, match=r"/b\.csv: no column holds the account"):
        read(zipped({"b.csv": "x,y\n1,2\n"}))


def test_a_damaged_archive_says_so(read):
    packed = zipped({"a.csv": POSTS, "b.csv": POSTS.replace("ann", "bob")}, zipfile.ZIP_STORED)
    with pytest.raises(BadFile, match="truncated or damaged"):
        read(packed[:-30])
    log = read(packed.replace(b"bob", b"rob"))
    assert (log.without_ids(), "b.csv: the archive is damaged" in str(log.error)) == ([ANN], True)


@pytest.mark.parametrize(
    ("members", "method", "message"),
    [
        (lambda: {"a.csv": POSTS + " " * (17 << 20)}, zipfile.ZIP_DEFLATED, "over 200 times its size"),
        (
            lambda: {"a.csv.gz": gzip.compress(b" " * (17 << 20))},
            zipfile.ZIP_DEFLATED,
            "over 200 times its size",
        ),
        (lambda: {"a.csv": POSTS}, zipfile.ZIP_BZIP2, "unusual method"),
        (lambda: {"a.zip": zipped({"a.csv": POSTS})}, zipfile.ZIP_STORED, "holds no record, file or sheet"),
        (lambda: {f"{number}.csv": POSTS for number in range(6)}, zipfile.ZIP_STORED, "over 5 files"),
    ],
)
def test_an_archive_past_a_limit_is_refused(read, monkeypatch, members, method, message):
    monkeypatch.setattr(zips, "MOST_MEMBERS", 5)
    with pytest.raises(BadFile, match=message):
        read(zipped(members(), method))


def test_a_workbook_as_people_save_it(read):
    rows = [
        ["Posts of the week"],
        [],
        [None, "User", "Date", "Comment"],
        [None, "ann", datetime(2023, 11, 14, 22, 13, 20), "one "],
    ]
    log = read(workbook(About=[["Made by the forum"]], Posts=[*rows, [], [None, 12, "2023-11-15 00:00", 3]]))
    assert log.without_ids() == [ANN, Event("12", 1700006400, text="3")]


def test_a_sheet_of_bans_beside_a_sheet_of_posts(read):
    posts, bans = [["user", "time", "text"], ["ann", 5, "one"]], [["user", "banned_at"], ["ann", 6]]
    assert read(workbook(A=posts, B=bans)).column("kind") == ["post", "ban"]


def test_labels_may_be_in_a_workbook(tmp_path):
    (tmp_path / "labels").write_bytes(workbook(Notes=[["x"]], Labels=[["account", "group"], [7, "a"]]))
    rows = read_table(tmp_path / "labels", {"account": (), "group": ()})
    assert [row.texts for row in rows] == [{"account": "7", "group": "a"}]


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        (
            "sheet2",
            lambda xml: xml.replace(b"<sheetData>", b"<sheetData>" + b" " * (6 << 20)),
            "longer than 4 MiB",
        ),
        ("sheet2", lambda xml: xml.replace(b'<row r="2"', b'<row r="2000000000"'), "over 1,048,576 rows"),
        (
            "workbook.xml",
            lambda xml: (
                b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml[xml.index(b"?>") + 2 if b"?>" in xml else 0 :]
            ),
            "is damaged",
        ),
    ],
)
def test_a_workbook_past_a_limit_is_refused(read, part, change, message):
    with pytest.raises(BadFile, match=message):
        read(altered(workbook(Posts=[["user", "time"], ["ann", 5]]), part, change))
