import math

import orjson
import pytest

from clearing.market import Market
from tests.support import Tables, line, load, network, parse, replay, resource, rtd_only, unit

GIVEN = {"technology": "peaker", "coordinator": "SC", "ramp_mw_per_min": 5, "ramp_down_mw_per_min": 7}
MARKET = rtd_only(), network("AB", line("AB", 500)), unit("G", 200, 20), load([50] * 4)


@pytest.mark.parametrize("restart", [False, True])
def test_each_definition_is_one_row_with_the_first_run_that_knew_it(restart):
    # The runs for minutes 0, 5, 10 and 15 start at -7.5, -2.5, 2.5 and 7.5.
    later = resource("G", 150, at=1), resource("G", 100, "B", at=2, startup_min=20, min_up_min=60, **GIVEN)
    out = replay(MARKET, later, restart=restart)
    rows = out.rows("resources")
    assert [(row["pmax_mw"], row["interval_start"]) for row in rows] == [(200, 0), (150, 10), (100, 10)]
    first, _, last = rows
    assert (first["coordinator"], first["technology"], first["kind"]) == ("G", None, "thermal")
    assert first["ramp_up_mw_per_min"] is None or math.isnan(first["ramp_up_mw_per_min"])
    assert [last[name] for name in ("bus", "technology", "coordinator")] == ["B", "peaker", "SC"]
    assert [last[name] for name in ("ramp_up_mw_per_min", "ramp_down_mw_per_min")] == [5, 7]
    assert [last[name] for name in ("startup_min", "min_up_min")] == [20, 60]
    assert len(out.results) == len(replay(MARKET).results)
    assert out.column("runs", "interval_start") == [0, 5, 10, 15]


def test_a_market_saved_before_the_table_existed_publishes_the_definitions_in_force():
    market = Market()
    for event in parse(MARKET):
        market.apply(event)
    next(market.finish())
    parts = market.save()
    state = orjson.loads(parts["operations"])
    assert state.pop("unpublished_resources") == []
    out = Tables(Market.restore(parts | {"operations": orjson.dumps(state)}).finish())
    assert [(row["resource"], row["interval_start"]) for row in out.rows("resources")] == [("G", 5)]
