from tests.clearing.runs.test_short_term import BASE, rise, settings, slow
from tests.streams.kafka.harness import assert_same_tables, rows
from tests.support import write_jsonl


def test_the_service_publishes_the_commitments_of_a_file_replay(site):
    log = write_jsonl(site.folder / "log.jsonl", settings(), BASE, slow(), rise(90, 15))
    site.serve()
    site.publish(log)
    exported = site.export()
    assert_same_tables(exported, site.replay(log))
    assert [(row["resource"], row["action"]) for row in rows(exported, "commitments")] == [("P", "start")]
