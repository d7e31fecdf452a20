from tests.streams.kafka.harness import assert_same_tables, rows
from tests.support import event, fmm_only, load, network, unit, write_jsonl


def test_a_day_that_stops_early_and_a_reading_hours_later_give_the_rows_of_a_file_replay(site):
    needed = unit("C", 20, 50, pmin_mw=20, min_load_cost=1000)
    reading = event("meter", resource="A", start=0, step_min=15, mw=[84], at=300)
    market = fmm_only(end=30), network(), unit("A", 90, 20), needed, load([100] * 4, step_min=15)
    log = write_jsonl(site.folder / "log.jsonl", market, reading)
    site.serve()
    site.publish(log)
    exported = site.export()
    assert_same_tables(exported, site.replay(log))
    amounts = {row["charge"]: float(row["amount"]) for row in rows(exported, "settlement")}
    assert (amounts["real_time_bid_cost_recovery"], amounts["meter_energy"]) == (300, 20)
