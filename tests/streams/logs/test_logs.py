import gc
import gzip
import json
import random
import tracemalloc

import pytest
import zstandard

from schemas.codec import apply_order
from streams.errors import InputError
from streams.logs import event_log, sorting
from streams.logs.event_log import MergedLogs, read_logs, write_log
from tests.support import clock, flatten, load, network, parse, telemetry, unit, write_jsonl

LOG = list(flatten(network(["Peña"]), unit("G", 100, 20, bus="Peña"), load([80], bus="Peña")))
LINES = [json.dumps(data, ensure_ascii=False) for data in LOG]
TEXT = "\n".join(LINES) + "\n"
PLAIN = TEXT.encode()


def read(tmp_path, content):
    path = tmp_path / "log.jsonl"  # the name never tells the content
    path.write_bytes(content)
    rejects = []
    return list(read_logs([path], rejects.append)), rejects


def events_of(*paths):
    return [logged.event for logged in read_logs(paths, pytest.fail)]


SPELLINGS = {
    "no last newline": PLAIN.strip(),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "blank lines": ("\n \t\n" + TEXT.replace("\n", "\n\n")).encode(),
    "bom": TEXT.encode("utf-8-sig"),
    "joined files with boms": b"".join(f"{line}\n".encode("utf-8-sig") for line in LINES),
    **{name: TEXT.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")},
    "utf-16-be with bom": ("\ufeff" + TEXT).encode("utf-16-be"),
    "gzip": gzip.compress(PLAIN),
    "gzip of utf-16": gzip.compress(TEXT.encode("utf-16")),
    "two gzip members": gzip.compress(PLAIN[:50]) + gzip.compress(PLAIN[50:]),
    "zstd": zstandard.compress(PLAIN),
    "two zstd frames": zstandard.compress(PLAIN[:50]) + zstandard.compress(PLAIN[50:]),
    "reversed": "\n".join(reversed(LINES)).encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_file_gives_the_same_events(tmp_path, spelling):
    logged, rejects = read(tmp_path, SPELLINGS[spelling])
    assert ([item.event for item in logged], rejects) == (parse(LOG), [])


UNREADABLE = {
    "cut gzip": (gzip.compress(PLAIN)[:-12], "cut short or corrupt"),
    "gzip with a wrong checksum": (gzip.compress(PLAIN)[:-8] + bytes(8), "cut short or corrupt"),
    "cut zstd": (zstandard.compress(PLAIN)[:-5], "cut short or corrupt"),
    "zstd cut in its second frame": (zstandard.compress(PLAIN) + zstandard.compress(PLAIN)[:20], "cut short"),
    "cut utf-16": (TEXT.encode("utf-16")[:-1], "begins as UTF-16"),
    "array": (json.dumps(LOG).encode(), "is a JSON array"),
    "indented array": (json.dumps(LOG, indent=2).encode(), "is a JSON array"),
    "indented object": (json.dumps(LOG[0], indent=2).encode(), "is indented JSON"),
    "zip": (b"PK\x03\x04rest", "is a zip archive"),
    "no bytes": (b"", "empty"),
    "only blank lines": (b"\xef\xbb\xbf\r\n\r\n", "empty"),
    "empty gzip": (gzip.compress(b""), "empty"),
}


@pytest.mark.parametrize("case", UNREADABLE)
def test_an_unreadable_file_is_named_with_the_reason(tmp_path, case):
    content, reason = UNREADABLE[case]
    with pytest.raises(InputError, match=rf"log\.jsonl: .*{reason}"):
        read(tmp_path, content)


def test_a_bad_line_spoils_only_itself(tmp_path):
    bad = [b'{"type": "clock"', b'{"id": "Pe\xf1a"}', b"7", b'{"type": "clock", "at": "2024-07-10T00:00:00"}']
    logged, rejects = read(tmp_path, PLAIN + b"\n" + b"\n".join(bad))
    by_line = {reject.position: reject for reject in rejects}
    assert [item.line for item in logged] == [1, 2, 3, 4]
    assert sorted(by_line) == [6, 7, 8, 9]
    assert by_line[6].event == '{"type": "clock"'
    assert by_line[7].event == r'{"id": "Pe\xf1a"}'
    assert "not UTF-8: byte 0xf1 at character 11" in by_line[7].reason
    assert by_line[9].field == "at"


def test_ties_go_by_argument_order_and_then_by_line(tmp_path):
    first = write_jsonl(tmp_path / "z.jsonl", clock(0), telemetry("G", 2, at=0), telemetry("G", 1, at=0))
    second = write_jsonl(tmp_path / "a.jsonl", telemetry("G", 3, at=0), telemetry("G", 4, at=-1))
    empty = write_jsonl(tmp_path / "empty.jsonl")
    assert [getattr(event, "mw", None) for event in events_of(first, empty, second)] == [4, 2, 1, 3, None]


def test_times_are_ordered_as_instants_however_they_are_spelt(tmp_path):
    times = ["2024-07-10T02:00:00+02:00", "2024-07-10t00:00:00.5z", "2024-07-09 17:01:00-07:00", "2024-07-10T00:02Z"]
    path = write_jsonl(tmp_path / "log", [telemetry("G", mw, at=at) for mw, at in enumerate(times)][::-1])
    assert [event.mw for event in events_of(path)] == [0, 1, 2, 3]


@pytest.mark.parametrize("is_sorted", [True, False])
def test_a_log_larger_than_memory_is_sorted_and_can_be_read_twice(tmp_path, monkeypatch, is_sorted):
    monkeypatch.setattr(sorting, "MEMORY_BYTES", 2000)
    monkeypatch.setattr(sorting, "MERGE_WIDTH", 3)
    generator = random.Random(1)
    log = [telemetry("G", mw, at=mw // 7 if is_sorted else generator.randrange(40)) for mw in range(500)]
    expected = parse(log)
    assert len({apply_order(event) for event in expected}) < len(expected)  # there are ties
    with MergedLogs([write_jsonl(tmp_path / "log", log)]) as logs:
        for _ in range(2):
            assert [logged.event for logged in logs.events(pytest.fail)] == expected


def test_memory_does_not_grow_with_an_unsorted_log(tmp_path, monkeypatch):
    monkeypatch.setattr(sorting, "MEMORY_BYTES", 100_000)
    monkeypatch.setattr(sorting, "MERGE_WIDTH", 2)

    def peak_bytes(count):
        path = write_jsonl(tmp_path / "log", [clock(-minute) for minute in range(count)])
        gc.collect()  # it empties Python's lists of spare tuples, whose reuse would not be traced
        tracemalloc.start()
        try:
            assert sum(1 for _ in read_logs([path], pytest.fail)) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(10_000) < 1.5 * peak_bytes(2500)


@pytest.mark.parametrize(("suffix", "magic"), [(".jsonl", b"{"), (".gz", b"\x1f\x8b"), (".zst", b"\x28\xb5")])
def test_a_written_log_reads_back_and_its_bytes_depend_only_on_its_events(tmp_path, suffix, magic):
    one, other = tmp_path / f"one{suffix}", tmp_path / "new" / f"other{suffix}"
    assert write_log(one, parse(LOG)) == write_log(other, iter(parse(LOG))) == 4
    assert one.read_bytes() == other.read_bytes()
    assert one.read_bytes().startswith(magic)
    assert events_of(one) == parse(LOG)


def test_a_failed_write_leaves_the_old_log(tmp_path):
    def failing():
        yield from parse(LOG)
        raise InputError("bad row")

    path = tmp_path / "log.jsonl"
    path.write_text("old")
    with pytest.raises(InputError):
        write_log(path, failing())
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("log.jsonl", "old")]


def test_a_log_is_written_through_a_link(tmp_path):
    (tmp_path / "latest.jsonl").symlink_to("monday.jsonl")
    write_log(tmp_path / "latest.jsonl", parse(LOG))
    assert events_of(tmp_path / "monday.jsonl") == parse(LOG)


@pytest.mark.parametrize("kept_bytes", [700, 10_000])
def test_kept_events_are_those_that_each_pass_would_parse(tmp_path, monkeypatch, kept_bytes):
    monkeypatch.setattr(event_log, "KEPT_TEXT_BYTES", kept_bytes)
    undated = telemetry("G", 5) | {"at": "2000-01-01T00:00:00Z"}
    path = write_jsonl(tmp_path / "log", [undated, clock(0) | {"stop": "maybe"}, {"type": "clock"}, *LOG])

    def one_pass(logs):
        rejects = []
        return list(logs.events(rejects.append)), rejects, logs.sha256()

    with MergedLogs([path]) as plain, MergedLogs([path], keep_events=True) as kept:
        expected = one_pass(plain)
        assert (len(expected[0]), len(expected[1])) == (len(LOG) + 1, 2)
        assert one_pass(kept) == expected
        kept.begin_last_pass()
        assert [one_pass(kept), one_pass(kept)] == [expected, expected]
