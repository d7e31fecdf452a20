"""A window that starts from a kept state has the rows of the whole replay."""

import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import flexreplay
from flexreplay.commands.replay import replay_logs
from flexreplay.replaying import write_results
from schemas.codec import parse_event
from schemas.results import Block, Result
from streams.errors import InputError
from streams.logs.event_log import write_log
from streams.replay.state_file import StateFile, state_path
from streams.replay.window import Window, market_at

NOON = datetime(2024, 7, 10, 12, tzinfo=UTC)


def at(minutes):
    return (NOON + timedelta(minutes=minutes)).isoformat()


def load(known_min, start_min, mw):
    return {"type": "forecast", "at": at(known_min), "bus": "A", "start": at(start_min), "step_min": 5, "mw": mw}


def log_of(path, events):
    write_log(path, map(parse_event, events))
    return path


def events():
    """Load climbs by 10 MW an interval and the cheap unit by 5, so each price depends on the dispatch before it."""
    rules = {"start": at(0), "end": at(150), "rtd.intervals": 2, "fmm.intervals": 2, "settlement.enabled": True}
    early = {"at": at(-180)}
    return [
        {"type": "rules", **early, **rules, "frp.design": "none", "frp.sufficiency_test": False},
        {"type": "network", **early, "buses": [{"id": "A"}], "branches": []},
        {"type": "resource", **early, "id": "slow", "bus": "A", "pmax_mw": 900, "ramp_up_mw_per_min": 1},
        {"type": "resource", **early, "id": "fast", "bus": "A", "pmax_mw": 900},
        {"type": "bid", **early, "start": at(0), "end": at(240), "resource": "slow", "energy": [[900, 20]]},
        {"type": "bid", **early, "start": at(0), "end": at(240), "resource": "fast", "energy": [[900, 70]]},
        load(-180, 0, [100 + 10 * step for step in range(40)]),
        load(110, 120, [350 + 10 * step for step in range(16)]),
    ]


SPAN = {"start": at(120), "end": at(135)}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    write_results([log_of(folder / "log.jsonl", events())], folder / "out", keep_states=True)
    return folder / "out"


def window(whole, out, *further, **settings):
    logs = [whole.parent / "log.jsonl", *further]
    flexreplay.replay(logs, out, settings=SPAN | settings, from_results=whole)
    return out


def binding(folder, table):
    rows = pl.read_parquet(folder / f"{table}.parquet")
    rows = rows.filter("binding") if "binding" in rows.columns else rows
    start, end = (datetime.fromisoformat(time) for time in SPAN.values())
    return rows.filter(pl.col("interval_start").is_between(start, end, closed="left"))


def test_a_window_has_the_whole_replays_rows(whole, tmp_path):
    window(whole, tmp_path)
    for table in whole.glob("*.parquet"):
        if table.stem not in ("rejects", "resources"):
            assert binding(tmp_path, table.stem).equals(binding(whole, table.stem)), table.stem
    assert binding(tmp_path, "prices")["lmp"].to_list() == [70] * 4
    assert len(pl.read_parquet(tmp_path / "runs.parquet")) == 4
    assert len(binding(tmp_path, "settlement"))
    assert pl.read_parquet(tmp_path / "resources.parquet")["resource"].to_list() == ["fast", "slow"]
    with pytest.raises(InputError, match="is a window that started from a kept state"):
        flexreplay.audit(tmp_path)


def test_a_cold_window_says_so(whole, tmp_path, capsys):
    replay_logs([whole.parent / "log.jsonl"], tmp_path, overrides=SPAN)
    assert "starts cold" in capsys.readouterr().err
    assert not binding(tmp_path, "awards").equals(binding(whole, "awards"))


def test_states_change_no_table_and_go_with_the_results_they_belong_to(whole, tmp_path):
    out = shutil.copytree(whole, tmp_path / "out")
    write_results([whole.parent / "log.jsonl"], out, force=True)
    assert all(table.read_bytes() == (out / table.name).read_bytes() for table in whole.glob("*.parquet"))
    assert not (out / "states").exists()
    with pytest.raises(InputError, match="keeps no states"):
        write_results([whole.parent / "log.jsonl"], tmp_path / "window", SPAN, from_results=out)


def test_a_resumed_replay_keeps_the_same_states(whole, tmp_path, monkeypatch):
    def stop(result):
        if result.interval_start_s == (NOON + timedelta(minutes=90)).timestamp():
            raise KeyboardInterrupt

    monkeypatch.setenv("FLEXREPLAY_CHECKPOINT_S", "0")
    with pytest.raises(KeyboardInterrupt):
        write_results([whole.parent / "log.jsonl"], tmp_path, keep_states=True, observers=[stop])
    write_results([whole.parent / "log.jsonl"], tmp_path, keep_states=True)
    with StateFile(whole, "main") as expected, StateFile(tmp_path, "main") as found:
        assert [(time_s - NOON.timestamp()) / 3600 for time_s in found.times_s] == [-3, -1, 0, 1, 2]
        assert found.event_digests == expected.event_digests
        assert all(found.market(time_s).save() == expected.market(time_s).save() for time_s in expected.times_s)


def test_a_further_event_before_the_state_moves_the_start_back(whole, tmp_path, capsys):
    outage = {"type": "outage", "at": at(30), "id": "trip", "resource": "slow", "start": at(60), "end": at(200)}
    window(whole, tmp_path / "out", log_of(tmp_path / "outage.jsonl", [outage]))
    assert "starts from its state of 2024-07-10T12:00:00Z" in capsys.readouterr().err
    assert binding(tmp_path / "out", "awards").filter(resource="slow")["mw"].to_list() == [0] * 4


def test_other_settings_hold_from_the_state(whole, tmp_path, capsys):
    window(whole, tmp_path, fmm={"enabled": False})
    assert "hold from its state of 2024-07-10T13:00:00Z" in capsys.readouterr().err
    assert binding(tmp_path, "runs")["run"].to_list() == ["RTD"] * 3


def test_the_states_of_another_log_are_refused(whole, tmp_path):
    other = log_of(tmp_path / "other.jsonl", [*events(), load(-180, 0, [5])])
    with pytest.raises(InputError, match="other events than these, first in the hour from 2024-07-10T09:00:00Z"):
        write_results([other], tmp_path / "out", SPAN, from_results=whole)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE parts SET zstd = x'00'", "is damaged"),
        ("DROP TABLE states", "is damaged"),
        ("UPDATE facts SET value = '2' WHERE name = 'format'", "states format 2, newer"),
    ],
)
def test_unreadable_states_are_refused_by_name(whole, tmp_path, change, message):
    out = shutil.copytree(whole, tmp_path / "out")
    with closing(sqlite3.connect(path := state_path(out, "main"))) as file, file:
        file.execute(change)
    with pytest.raises(InputError, match=f"{path.name}: .*{message}"):
        write_results([whole.parent / "log.jsonl"], tmp_path / "window", SPAN, from_results=out)


def test_a_state_comes_with_the_events_that_follow_it(whole):
    with market_at(whole, NOON.timestamp() + 5400) as (time_s, _, later):
        assert time_s == NOON.timestamp() + 3600
        assert list(later) == [parse_event(events()[-1])]


def test_explain_starts_from_a_state_and_needs_no_log(whole, tmp_path):
    out = shutil.copytree(whole, tmp_path / "moved" / "out")
    from_state = flexreplay.explain(out, at(120), bus="A")
    assert from_state.price == 70
    assert str(from_state) == str(flexreplay.explain(whole.parent / "log.jsonl", at(120), bus="A"))


def test_explain_reads_local_times_from_states_and_in_a_window(whole, tmp_path):
    """14:05 UTC is 07:05 in Pacific summer time, and the run that binds it starts 7.5 minutes before."""
    without_log = shutil.copytree(whole, tmp_path / "moved" / "out")
    for folder in (without_log, window(whole, tmp_path / "out")):
        in_utc = str(flexreplay.explain(folder, at(125), bus="A"))
        assert str(flexreplay.explain(folder, "2024-07-10 07:05", bus="A")) == in_utc
        assert str(flexreplay.explain(folder, at(125), bus="A", run_at="2024-07-10 06:57:30")) == in_utc


def test_explain_and_report_read_a_window(whole, tmp_path):
    out = window(whole, tmp_path / "out")
    assert flexreplay.explain(out, at(125), bus="A").price == 70
    flexreplay.report(out, tmp_path / "report.html")
    assert "$70" in (tmp_path / "report.html").read_text()


def test_markets_in_processes_keep_their_own_states(whole, tmp_path):
    logs, names = [whole.parent / "log.jsonl"] * 2, ["east", "west"]
    write_results(logs, tmp_path / "both", format="csv", markets=names, jobs=2, keep_states=True)
    write_results(logs, tmp_path / "window", SPAN, markets=names, from_results=tmp_path / "both")
    awards = binding(tmp_path / "window", "awards")
    for name in names:
        assert awards.filter(market=name).drop("market").equals(binding(whole, "awards").drop("market"))
    assert flexreplay.explain(tmp_path / "both", at(120), bus="A", market="west").price == 70


def test_the_run_after_a_window_gives_the_deployment_of_its_last_interval(tmp_path):
    starts_s = {"runs": [900], "prices": [900, 1200], "deployment": [600]}
    blocks = [Block(table, "main", "RTD", 450, {"interval_start": np.array(at_s)}) for table, at_s in starts_s.items()]
    kept = Window(tmp_path, 0, 900, {}, {}).part_of(Result("main", "RTD", 450, 900, blocks))
    assert [(block.table, len(block)) for block in kept.blocks] == [("deployment", 1)]
