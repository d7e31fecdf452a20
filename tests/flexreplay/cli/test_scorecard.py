from flexreplay.figures.scorecard import Scorecard
from tests.blocks import block
from tests.support import line, load, near, network, replay, requirement, rtd_only, schedule, unit


def test_figures_by_arithmetic():
    # CHEAP fills the line. PEAKER starts for the second interval, and 10 MW is short there.
    peaker = unit("PEAKER", 40, 50, "B", pmin_mw=10, min_load_cost=600, startup_cost=70, mw=0, frp=False)
    plans = [schedule("PEAKER", 0, 5, online=False), schedule("PEAKER", 5, online=True)]
    log = [network("AB", line("AB", 100)), unit("CHEAP", 500, 24), peaker, plans, load([100, 150, 150], "B")]
    out = replay(rtd_only(2, end=10, frp={"design": "zonal"}), log, requirement(30))
    scorecard = Scorecard()
    for result in out.results:
        for each in result.blocks:
            scorecard.add(each)
    figures = scorecard.figures("RTD")
    assert figures["bid_cost"] == near(2 * 100 * 24 / 12 + (600 + 30 * 50) / 12 + 70)
    assert figures["shortage_mwh"] == near(10 / 12)
    assert (figures["up_procured_mw"], figures["up_stranded_mw"], figures["up_priced_share"]) == near((30, 30, 0))
    assert scorecard.figures("FMM") == {}


def test_day_ahead_shortage_goes_by_each_days_step():
    scorecard = Scorecard()
    for at_s, step_min in enumerate([60, 15]):
        scorecard.add(block("prices", run="DAM", run_at_s=at_s))
        scorecard.add(block("alerts", run="DAM", run_at_s=at_s, kind="shortage", mw=8))
        scorecard.add(block("runs", run="DAM", run_at_s=at_s, status="optimal", step_min=step_min))
    assert scorecard.figures("DAM")["shortage_mwh"] == 8 + 8 / 4
