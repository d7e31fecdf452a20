import json

import pytest
from prometheus_client import REGISTRY

from tests.streams.shadow.oasis_server import DAY, at
from tests.streams.shadow.rig import minute

CUTS = {
    "the first day": lambda starts_s: starts_s[: DAY // starts_s.step],
    "the last day": lambda starts_s: starts_s[-DAY // starts_s.step :],
}


def gain_in(name, **labels):
    def value():
        return REGISTRY.get_sample_value(f"flexreplay_oasis_{name}_total", labels) or 0

    before = value()
    return lambda: value() - before


def forecast_minutes(rig, mw):
    return sorted(
        minute(event["start"]) + 5 * step
        for event in rig.events("forecast")
        for step, value in enumerate(event["mw"])
        if value == mw
    )


@pytest.mark.parametrize("kept", CUTS)
def test_nothing_is_lost_to_a_server_that_gives_one_day_of_a_request(rig, kept):
    rig.oasis.cut, rig.oasis.values["solar RTD"] = CUTS[kept], 12
    cuts, minutes = gain_in("gaps", feed="prices-rtd", kind="cut_short"), 49 * 60
    said = rig.once(minutes, logs=[]).err
    for series in ("solar RTD", "solar RTPD"):
        assert [end_s - start_s for start_s, end_s in (one["span_s"] for one in rig.oasis.asked(series))][:2] == [
            DAY
        ] * 2
    assert "renewables-rtd" not in said
    every = list(range(0, minutes, 5))
    assert forecast_minutes(rig, 12)[: len(every)] == forecast_minutes(rig, 150)[: len(every)] == every
    assert sorted(minute(price["start"]) for price in rig.events("published_price", run="RTD")) == every
    assert "prices-rtd: a reply was cut short" in said
    assert "lacks rows" not in said
    assert cuts() == 1


def test_a_day_ahead_reply_cut_in_the_future_is_asked_for_again(rig):
    rig.oasis.cut = CUTS["the first day"]
    assert f"load-dam: a reply was cut short, and further requests gave {at(1440)} to {at(1500)}" in rig.once(10).err


def test_rows_that_never_come_are_named_once(rig):
    rig.oasis.changed = {("load RTD", 60): None, ("load RTD", 65): None}
    gaps = gain_in("gaps", feed="load-rtd", kind="missing_rows")
    rig.clock.time_s += 181 * 60
    said = rig.run("--start", at(0), "--end", at(175), logs=[]).err
    assert said.count("lacks rows") == 1
    assert f"load-rtd: OASIS lacks rows for {at(60)} to {at(70)}" in said
    assert gaps() == 1


@pytest.mark.parametrize("fault", ["cut transfer", "cut zip"])
def test_a_reply_that_breaks_off_is_named_and_asked_for_again(rig, fault):
    rig.oasis.faults["price RTD"] = [fault]
    cuts = gain_in("requests", feed="prices-rtd", outcome="cut_short")
    assert "prices-rtd: the reply was cut short after" in rig.once(10, logs=[]).err
    assert (cuts(), len(rig.events("published_price", run="RTD"))) == (1, 2)


@pytest.mark.parametrize(
    ("certificate", "is_trusted", "advice"),
    [
        ({}, False, "--ca-bundle FILE"),
        ({"days": 0}, True, "(certificate has expired). Check this machine's clock"),
        ({"address": "127.0.0.2"}, True, "Check the address"),
    ],
)
def test_a_bad_certificate_is_named_with_its_remedy(rig, certificate, is_trusted, advice):
    bundle = rig.serve_securely(**certificate)
    refusals = gain_in("requests", feed="load-dam", outcome="bad_certificate")
    last_line = rig.once(10, *["--ca-bundle", bundle] * is_trusted, logs=[], status=1).err.splitlines()[-1]
    assert "the server's certificate is refused" in last_line
    assert advice in last_line
    assert (refusals(), rig.oasis.requests) == (1, [])
    assert json.loads(next(rig.out.glob("fetched/*/requests.jsonl")).read_text())["outcome"] == "bad_certificate"


@pytest.mark.parametrize(("name", "reason"), [("model.jsonl", "holds no certificate"), ("none.pem", "No such file")])
def test_a_bad_bundle_is_named_before_any_request(rig, name, reason):
    assert reason in rig.once(10, "--ca-bundle", rig.folder / name, status=2).err
    assert not rig.oasis.requests
