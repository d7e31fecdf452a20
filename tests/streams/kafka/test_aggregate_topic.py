from tests.clearing.results.test_aggregates import HUB, congested, published
from tests.streams.kafka.harness import assert_same_tables, rows
from tests.support import near, resource, rtd_only, write_jsonl


def test_the_service_publishes_the_aggregate_prices_of_a_file_replay(site):
    market = rtd_only(settlement={"load_at_aggregate": True}), congested(HUB)
    spare = resource("=spare", 10, technology="peaker", max_starts_per_day=2), resource("=spare", 20)
    log = write_jsonl(site.folder / "log.jsonl", market, spare, published(-100, 38, energy=30))
    site.serve()
    site.publish(log)
    exported = site.export()
    assert_same_tables(exported, site.replay(log))
    assert [float(row["lmp"]) for row in rows(exported, "aggregate_prices")] == near([35])
    assert [float(row["energy_error"]) for row in rows(exported, "divergence")] == near([2.5])
    defined = [row for row in rows(exported, "resources") if row["resource"] == "'=spare"]
    assert [(row["pmax_mw"], row["technology"], row["max_starts_per_day"]) for row in defined] == [
        ("10", "peaker", "2"),
        ("20", "", ""),
    ]
