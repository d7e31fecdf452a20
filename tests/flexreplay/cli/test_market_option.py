import pytest

import flexreplay
from tests.support import flatten, load, near, network, rtd_only, time, unit, write_jsonl


def day(price, **fields):
    return [data | fields for data in flatten(rtd_only(), network(), unit("G", 100, price), load([80]))]


def test_each_log_gets_its_name_and_the_results_can_be_audited_and_explained(cli, tmp_path):
    logs = write_jsonl(tmp_path / "a.jsonl", day(20)), write_jsonl(tmp_path / "b.jsonl", day(30, market="old"))
    assert cli("replay", *logs, "--market", "monday", "--market", 'tue"sday', "--out", "out").status == 0
    results = flexreplay.read_results("out")
    assert dict(results["prices"].select("market", "lmp").rows()) == {"monday": near(20), 'tue"sday': near(30)}
    assert flexreplay.audit(results).passed
    assert flexreplay.explain(results, time(0), bus="A", market="monday").price == near(20)


def test_two_markets_are_never_made_one(cli, tmp_path):
    log = write_jsonl(tmp_path / "a.jsonl", day(20), day(30, market="old"))
    outcome = cli("replay", log, "--market", "new", "--out", "out")
    assert outcome.status == 2
    assert f"{log}:6: market: is 'old', but earlier events are of 'main'" in outcome.err
    assert "2 names for 1 log" in cli("replay", log, "--market", "x", "--market", "y", "--out", "out").err


def test_the_python_function_takes_a_market():
    assert flexreplay.replay(day(20), market="study")["prices"]["market"].to_list() == ["study"]
    with pytest.raises(flexreplay.InputError, match="market: "):
        flexreplay.replay(day(20), market="")
