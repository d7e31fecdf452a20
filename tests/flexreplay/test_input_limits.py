import errno
import gzip
import re
from pathlib import Path
from types import SimpleNamespace

import pytest
import zstandard

from flexreplay.commands.check import check
from flexreplay.commands.import_matpower import import_matpower
from flexreplay.overrides import read_overrides
from schemas import limits
from schemas.base import FieldError
from schemas.codec import parse_event, parse_new_event
from schemas.events import EVENT_TYPES, Clock
from schemas.settings import Settings
from streams.errors import InputError
from streams.kafka.feed import paced
from streams.kafka.sequencer.limits import read_event
from streams.logs import log_text, sorting
from streams.logs.event_log import MergedLogs, write_log
from streams.logs.survey import Survey
from streams.sources.notes import Notes
from streams.sources.reading import archive, size_limits
from streams.sources.reading.table import Table
from tests.support import load, network, unit

CLOCK = b'{"type":"clock","at":"2024-07-10T00:00:00Z"'
LONG_KEY = ".".join(["a"] * 5000)


def test_the_page_states_every_limit():
    page = (Path(__file__).parents[2] / "docs/reference/limits.md").read_text("utf-8")
    rows = re.findall(r"\| ([\d,]+) ?(\w*) \| `(\w+)` \|", page)
    stated = {name: int(number.replace(",", "")) * (2**20 if unit == "MiB" else 1) for number, unit, name in rows}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper() and name != "MIB"}


def integers_of(schema):
    if isinstance(schema, dict):
        if schema.get("type") == "integer":
            yield schema
        schema = list(schema.values())
    if isinstance(schema, list):
        for part in schema:
            yield from integers_of(part)


def test_every_whole_number_has_a_bound():
    schemas = [model.model_json_schema() for model in (Settings, *EVENT_TYPES.values())]
    del schemas[0]["$defs"]["FmmSettings"]["properties"]["intervals"]  # a validator bounds it
    assert [field for field in integers_of(schemas) if not {"maximum", "enum", "const"} & field.keys()] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("solver.node_limit=99999999999999999999", "solver.node_limit: should be less than or equal to 2147483647"),
        ("solver.node_limit=" + "9" * 5000, "solver.node_limit: "),
        ("rtd.intervals=99999", "rtd.intervals: should be less than or equal to 288"),
        (f"{LONG_KEY}=1", "'a.a.a.* limit of 32 parts"),
        (f'rtd={{"{LONG_KEY}":1}}', "limit of 32 parts"),
        ("rtd=" + "[" * 5000, "rtd: is nested deeper"),
        ('rtd={"intervals":1,"intervals":2}', "rtd.intervals: is given more than once"),
    ],
    ids=lambda text: text[:30],
)
def test_an_absurd_assignment_is_named(text, message):
    with pytest.raises(InputError, match=message):
        read_overrides(assignments=[text])


@pytest.mark.parametrize(
    "text", [f"{LONG_KEY} = 1", f"[{LONG_KEY}]", f"x = {{{LONG_KEY} = 1}}", "x = " + "[" * 5000], ids=lambda t: t[:9]
)
def test_deep_toml_is_refused(tmp_path, text):
    (tmp_path / "rules.toml").write_text(text)
    with pytest.raises(InputError, match=r"rules\.toml.*limit of 32"):
        read_overrides(tmp_path / "rules.toml")


def test_a_long_key_in_an_event_is_named():
    with pytest.raises(FieldError, match=r"a\.a\.a.*limit of 32 parts"):
        parse_event({"type": "rules", "at": "2024-07-10T00:00:00Z", LONG_KEY: 1})


@pytest.mark.parametrize(
    "rest", [b',"v":1,"v":1}', b',"v" :1,"\\u0076":1,"market":"\\u003a"}', b',"x":[{"v":1,"v":2}]}']
)
def test_a_repeated_key_is_named_in_files_and_on_kafka(rest):
    for read in (parse_new_event, lambda text: read_event("reference", None, text)):
        with pytest.raises(FieldError, match=r"^v: is given more than once"):
            read(CLOCK + rest)


def test_a_stored_event_keeps_its_last_value_and_an_escape_is_no_repeat():
    assert parse_event(CLOCK + b',"market":"a","market":"b"}').market == "b"
    assert parse_new_event(CLOCK + b', "market": "\\u003a"}').market == ":"


def test_a_long_line_of_a_log_is_named(tmp_path):
    (log := tmp_path / "log.zst").write_bytes(zstandard.compress(CLOCK + b"}\n" + b"x" * (33 << 20)))
    with pytest.raises(InputError, match=r"log\.zst:2: .*limit of 32 MiB"):
        list(log_text.read_lines(log))


def test_a_log_that_expands_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(log_text, "LOG_EXPANSION_FREE_BYTES", 0)
    (log := tmp_path / "log.gz").write_bytes(gzip.compress(b"\n" * 100_000))
    with pytest.raises(InputError, match=r"log\.gz:\d+: .*limit of 1,000 times"):
        list(log_text.read_lines(log))


def test_a_file_that_expands_too_far_is_named_with_its_line(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="rows, line 26: expands to more than"):
        list(archive.members(gzip.compress(b"1,2\n" * 99), "rows"))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(("limit", "value", "line"), [("ROWS", 2, 3), ("LINE_CHARACTERS", 6, 3), ("COLUMNS", 1, 1)])
def test_a_table_is_read_at_a_limit_and_refused_past_it(monkeypatch, end, limit, value, line):
    data = end.join(["a,b", "1,2", "333,444", ""]).encode()
    monkeypatch.setattr(size_limits, f"MAX_TABLE_{limit}", value + 1)
    assert len(list(Table(Path("t.csv"), ["a"], Notes(), data=data))) == 2
    monkeypatch.setattr(size_limits, f"MAX_TABLE_{limit}", value)
    with pytest.raises(InputError, match=f"t.csv, line {line}: .*limit"):
        Table(Path("t.csv"), ["a"], Notes(), data=data)


@pytest.mark.parametrize(("show_all", "lines"), [(False, 100), (True, 150)])
def test_many_bad_lines_are_counted(tmp_path, capsys, show_all, lines):
    (log := tmp_path / "log").write_text("x\n" * 150)
    with pytest.raises(InputError, match="150 bad events"):
        check([log], show_all=show_all)
    assert capsys.readouterr().err.count("\n") == lines


def test_check_points_at_a_gap_and_paced_clocks_skip_it(tmp_path, capsys):
    events = [network(), *unit("G", 100, 20), load([50]), load([50], start=365 * 1440)]
    write_log(log := tmp_path / "log", [parse_event(event) if isinstance(event, dict) else event for event in events])
    check([log])
    assert re.search(
        r"no load forecast covers 2024-07-10T00:05:00Z to 2025-07-10T00:00:00Z.*log:5", capsys.readouterr().out
    )
    with MergedLogs([log]) as logs, Survey(logs, {}) as survey:
        feed = paced((logged.event for logged in logs.events(print)), survey.outlines, 600, until_s=0)
        assert sum(isinstance(event, Clock) for event in feed) < 300  # 30 s apart, for twice 42.5 minutes


def test_a_large_matpower_case_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("streams.sources.matpower.case.MAX_MATPOWER_BYTES", 10)
    (case := tmp_path / "case.m").write_text("mpc.baseMVA = 100;")
    with pytest.raises(InputError, match=r"case\.m: is larger than the limit"):
        import_matpower(case, tmp_path / "log")


def test_a_write_past_the_systems_limit_names_its_file(monkeypatch):
    def write(_):
        raise OSError(errno.EFBIG, "File too large")

    monkeypatch.setattr(sorting, "MEMORY_BYTES", 1)
    monkeypatch.setattr(sorting.tempfile, "TemporaryFile", lambda **_: SimpleNamespace(seek=lambda *_: 0, write=write))
    with pytest.raises(OSError, match=r"File too large: .*flexreplay-.*TMPDIR"):
        sorting.SpillingSorter().add((1, "line"))
