import bz2
import gzip
import io
import json
import lzma
import random
import tarfile

import pytest
import zstandard

from streams.formats import archives
from streams.formats.errors import BadFile

PACK = {
    "gz": gzip.compress,
    "bz2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=0),
    "zst": zstandard.compress,
}
ROWS = [(f"u{number}", number, random.Random(number).randbytes(150).hex()) for number in range(1500)]
LINES = "".join(json.dumps({"account": a, "time": t, "text": text}) + "\n" for a, t, text in ROWS).encode()
TABLE = ("account,time,text\n" + "".join(f"{a},{t},{text}\n" for a, t, text in ROWS)).encode()


def rows(log):
    return [(event.account, event.time, event.text) for event in log.events]


@pytest.mark.parametrize("kind", PACK)
def test_archives_are_known_by_content_and_may_be_concatenated(read, kind):
    log = read(PACK[kind](LINES[:1000]) + PACK[kind](LINES[1000:]))
    assert (rows(log), log.error) == (ROWS, None)


@pytest.mark.parametrize("content", [LINES, TABLE], ids=["jsonl", "csv"])
@pytest.mark.parametrize("kind", PACK)
def test_a_truncated_archive_is_an_error_after_its_whole_records(read, kind, content):
    packed = PACK[kind](content)
    log = read(packed[: len(packed) * 3 // 4])
    assert "the archive is truncated" in str(log.error)
    assert 600 < len(log.events) < len(ROWS)
    assert (rows(log), log.rejects) == (ROWS[: len(log.events)], [])


@pytest.mark.parametrize("kind", PACK)
def test_a_damaged_second_stream_is_an_error(read, kind):
    log = read(PACK[kind](LINES) + b"\x01" + PACK[kind](LINES)[1:])
    assert rows(log) == ROWS
    assert "the archive is damaged" in str(log.error)


def test_other_files_are_read_after_a_truncated_one(read):
    log = read(gzip.compress(LINES)[:15], TABLE)
    assert rows(log) == ROWS
    assert "file0: the archive is truncated" in str(log.error)


def test_zstd_with_the_window_of_reddit_s_dumps(read):
    parameters = zstandard.ZstdCompressionParameters(window_log=31, compression_level=1)
    stream = zstandard.ZstdCompressor(compression_params=parameters).compressobj()
    packed = stream.compress(LINES) + stream.flush()
    assert zstandard.get_frame_parameters(packed).window_size == 2**31
    assert rows(read(packed)) == ROWS


def test_an_endless_line_is_given_up(read):
    log = read(zstandard.compress(LINES) + zstandard.compress(b"x" * (8 << 20)) * 1000)
    assert rows(log) == ROWS
    assert "a line longer than 512 MiB" in str(log.error)


@pytest.mark.parametrize("unit", [b"\n", b"x"])
def test_a_file_that_expands_without_end_is_refused(read, monkeypatch, unit):
    monkeypatch.setattr(archives, "_FREE_BYTES", 1 << (30 if unit == b"\n" else 20))
    with pytest.raises(BadFile, match="expands to over 1,000 bytes or 50 lines"):
        read(zstandard.compress(unit * (8 << 20)) * 1000)


def test_other_containers_are_named(read):
    tarred = io.BytesIO()
    with tarfile.open(fileobj=tarred, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("posts.csv"))
    with pytest.raises(BadFile, match="tar archive"):
        read(tarred.getvalue())
