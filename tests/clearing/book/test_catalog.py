"""References are checked by name, and never silently dropped."""

import pytest

from clearing.book.catalog import Catalog
from schemas.base import FieldError
from tests.support import (
    bid,
    dc_line,
    forecast,
    line,
    load,
    minutes,
    network,
    outage,
    parse,
    requirement,
    resource,
    rules,
    schedule,
    telemetry,
)

KNOWN = [network("AB", line("AB"), dc_lines=[dc_line("BA", 5)]), resource("Gas1", 100, pmin_mw=20)]


def admitted(*log, overrides=None):
    catalog = Catalog(overrides)
    for item in parse(log):
        catalog.admit(item)
    return catalog


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (bid("gas1", [[50, 1]]), "resource: unknown resource 'gas1'; did you mean 'Gas1'?"),
        (outage(resource="Q"), "resource: unknown resource 'Q'"),
        (schedule("Q", mw=1), "resource: unknown resource 'Q'"),
        (telemetry("Q", 1), "resource: unknown resource 'Q'"),
        (forecast([1], resource="Q"), "resource: unknown resource 'Q'"),
        (outage(branch="Q"), "branch: unknown branch 'Q'"),
        (resource("G", 1, "Q"), "bus: unknown bus 'Q'"),
        (load([1], "Q"), "bus: unknown bus 'Q'"),
        (requirement(1, area="Q"), "area: unknown area 'Q'"),
        (forecast([1], area="SYSTEM"), "area: unknown area 'SYSTEM'"),
        (network("B"), "buses: lacks 'A', where resource 'Gas1' is"),
        (bid("Gas1", [[10, 1]]), "energy[0]: 'Gas1' has a step that ends at 10 MW, below its pmin_mw of 20"),
        (bid("Gas1", [[50, -151]]), "energy[0]: 'Gas1' bids -151, outside -150 to 1000"),
        (bid("Gas1", [[50, 1], [60, 1001]]), "energy[1]: 'Gas1' bids 1001, outside -150 to 1000"),
        (rules(end=-5), "end: "),
    ],
)
def test_a_bad_event_is_refused_by_name_and_changes_nothing(bad, message):
    catalog = Catalog.restore(admitted(rules(start=0), KNOWN).save())
    before = catalog.save()
    with pytest.raises(FieldError) as refusal:
        catalog.admit(*parse(bad))
    assert str(refusal.value).startswith(message)
    assert catalog.save() == before


def test_a_name_must_be_defined_by_the_time_it_is_used():
    with pytest.raises(FieldError, match="no resource is defined by this event's `at`"):
        admitted(network(), resource("G", 10, at=0), telemetry("G", 1, at=-1))


def test_a_higher_cap_admits_higher_bids():
    assert admitted(KNOWN, bid("Gas1", [[50, 2000]]), overrides={"bids.cap": 2000}).settings.bids.cap == 2000


def test_the_final_clock_is_the_end_of_load_forecasts_unless_an_end_is_set():
    log = [KNOWN, load([1] * 3), forecast([1] * 9, resource="Gas1")]
    assert minutes(admitted(log).final_clock_s) == 15
    assert minutes(admitted(log, rules(end=5)).final_clock_s) == 5
