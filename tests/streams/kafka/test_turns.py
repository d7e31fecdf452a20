"""The order in which markets work."""

import threading

import pytest

from streams.kafka.engine import turns as turns_module
from streams.kafka.engine.turns import Turns
from tests.streams.kafka.harness import eventually


def queue_up(turns, order, name, is_behind):
    def work():
        turns.take(is_behind)
        order.append(name)
        turns.give_up()

    waiting = len(turns._waiting)
    (thread := threading.Thread(target=work, daemon=True)).start()
    eventually(lambda: len(turns._waiting) > waiting or name in order)
    return thread


def test_a_live_market_goes_first_and_the_one_that_made_way_keeps_its_place(monkeypatch):
    monkeypatch.setattr(turns_module, "_PATIENCE_S", {False: 600, True: 600})
    turns, order = Turns(), []
    turns.take(is_behind=True)
    threads = [queue_up(turns, order, name, name != "live") for name in ("second", "third", "live")]
    assert order == []
    turns.take(is_behind=True)
    assert order == ["live"]
    turns.give_up()
    for thread in threads:
        thread.join(60)
    assert order == ["live", "second", "third"]


@pytest.mark.parametrize("is_behind", [False, True])
def test_a_solve_that_never_ends_holds_up_no_other_market(is_behind):
    turns, order = Turns(), []
    turns.take(is_behind=False)
    queue_up(turns, order, "other", is_behind).join(60)
    assert order == ["other"]
