from tests.streams.kafka.harness import assert_same_tables, rows
from tests.support import event, load, network, rules, unit, write_jsonl


def test_prices_published_at_any_time_give_the_tables_of_a_file_replay(site):
    prices = [
        event("published_price", run=run, location="HUB", start=60, lmp=lmp, at=at)
        for run, lmp, at in (("RTD", 21, -100), ("HASP", 22, 30), ("FMM", 23, 65), ("RTD", 24, 9000))
    ]
    market = rules(rtd={"intervals": 1}), network(), unit("G", 100, 20), load([50] * 15)
    log = write_jsonl(site.folder / "log.jsonl", market, prices)
    site.serve()
    site.publish(log)
    exported = site.export()
    assert_same_tables(exported, site.replay(log))
    errors = [(row["run"], round(float(row["error"]), 2)) for row in rows(exported, "divergence")]
    assert errors == [("HASP", -2), ("RTD", -1), ("FMM", -3), ("RTD", -4)]
