"""Bid insertion: the day-ahead bid takes the place of a real-time bid that misses the must-offer obligation."""

import numpy as np

from clearing.day_ahead.must_offer.awards import Awarded, days_in
from clearing.day_ahead.must_offer.offered import bid_range, missed_mw
from clearing.inputs.offers import gather_offers
from clearing.inputs.situation import Situation
from schemas.codec import parse_event
from schemas.events import Bid


def insert_bids(situation: Situation, awarded: Awarded) -> None:
    """Put the bids in the book for a whole day-ahead interval, so that every run and settlement see the same bid."""
    book, roster, horizon = situation.book, situation.roster, situation.horizon
    offered = bid_range(situation, gather_offers(book, roster.position, horizon))
    misses = np.argwhere(missed_mw(awarded, offered, 1) + missed_mw(awarded, offered, -1)).tolist()
    for day in days_in(situation):
        starts_s = [at_s - (at_s - day.start_s) % day.step_s for at_s in horizon.starts_s]
        for unit, start_s in dict.fromkeys((unit, starts_s[t]) for unit, t in misses):
            name, end_s, has_changed = roster.names[unit], start_s + day.step_s, False
            for from_s, to_s, data in day.bids.get(name, ()):
                if from_s <= start_s < to_s and isinstance(bid := parse_event(data), Bid):
                    spans = book.spans("bid").get(bid.key)
                    has_changed |= not spans or any(
                        spans.at(at_s) != bid for at_s in range(start_s, end_s, horizon.step_s)
                    )
                    book.lay(bid, bid.key, start_s, end_s)
            if has_changed:
                situation.state.obligations.inserted.append((name, start_s))
