"""An explanation as data frames."""

from flexreplay.api.frames import PriceAccount, frame_of
from flexreplay.explanation import Explanation
from flexreplay.explanation.text import in_words

_PARTS = {
    **dict.fromkeys(("kind", "name", "scenario"), str),
    **dict.fromkeys(("amount", "shift_factor", "shadow_price"), float),
    "words": str,
}
_SETTERS = {"kind": str, "name": str, "bus": str, "mw": float, "bid": float, "price": float, "words": str}
_CHANGES = {"kind": str, "name": str, "mw": float, "before": float, "after": float, "foreseen": bool, "words": str}
_AWARDS = {"resource": str, "fate": str, "mw": float, "words": str}
_UNUSED = {
    **dict.fromkeys(("cause", "reason", "resource", "bus"), str),
    **dict.fromkeys(("from_mw", "mw", "bid"), float),
    "words": str,
}


def price_account(told: Explanation) -> PriceAccount:
    return PriceAccount(
        told.price,
        frame_of(told.parts, _PARTS),
        frame_of(told.setters, _SETTERS),
        told.zero_price_cause,
        in_words(told),
        summary=" ".join(told.summary),
        expected_price=told.last_run.price if told.last_run else None,
        changes=frame_of(told.changes, _CHANGES),
        ramp_awards=frame_of(told.held_ramp.awards if told.held_ramp else [], _AWARDS),
        unused=frame_of(told.unused, _UNUSED),
    )
