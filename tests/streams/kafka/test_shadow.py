import json

from streams.shadow.store import Store
from streams.shadow.topic_feed import TopicFeed
from tests.streams.shadow.conftest import rig  # noqa: F401
from tests.streams.shadow.oasis_server import at


def test_the_topics_get_each_event_once_and_the_service_agrees_with_the_log(site, rig, monkeypatch):  # noqa: F811
    site.serve()
    rig.once(10, *site.options)
    put = Store.put

    def crash_after_commit(store, name, value):
        if name.startswith("sent to"):
            raise OSError(28, "No space left on device")
        put(store, name, value)

    def crash_before_commit(feed, events):
        def crash():
            raise OSError(5, "Input/output error")

        feed._producer.commit_transaction = crash
        send(feed, events)

    send = TopicFeed._send
    for minutes, crash in ((20, (Store, "put", crash_after_commit)), (30, (TopicFeed, "_send", crash_before_commit))):
        with monkeypatch.context() as patch:
            patch.setattr(*crash)
            rig.once(minutes, *site.options, status=1)
    rig.once(40, *site.options)

    sent = [json.loads(record.value) for topic in ("reference", "bids", "forecasts") for record in site.records(topic)]
    for type in ("rules", "bid", "forecast", "published_price"):
        assert [event for event in sent if event["type"] == type] == rig.events(type)
    exported = site.export()
    assert rig.prices(folder=exported) == dict.fromkeys(range(0, 45, 5), 35) | {15: 20, 25: 20, 35: 20, 45: 20}
    rig.assert_sound(exported)

    rig.out = rig.folder / "another"
    assert "choose another --prefix" in rig.once(41, *site.options, status=2).err


def test_the_service_gets_every_row_past_a_bad_certificate_and_replies_cut_short(site, rig):  # noqa: F811
    site.serve()
    bundle = rig.serve_securely()
    span = [*site.options, "--end", at(300), "--set", "fmm.enabled=false", "--set", "rtd.lead_min=0"]
    assert "certificate is refused" in rig.once(400, *span, status=1).err
    rig.oasis.cut = lambda starts_s: starts_s[:36]  # three hours of five-minute rows
    rig.oasis.faults["price RTD"] = ["cut transfer"]
    said = rig.once(400, *span, "--ca-bundle", bundle).err
    assert "load-rtd: a reply was cut short" in said
    assert "prices-rtd: the reply was cut short after" in said
    exported = site.export()
    # Without RTD's forecast of 150 MW, the coarser one of 90 MW would cost $20.
    assert rig.prices(folder=exported) == dict.fromkeys(range(0, 300, 5), 35)
    assert len(rig.events("published_price", run="RTD")) == 60
