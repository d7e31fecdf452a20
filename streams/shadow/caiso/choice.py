"""Whether a shadow follows the model of CAISO, and how. Its folder remembers, so a restart needs no options."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from schemas.base import Strict, suggestion
from streams.errors import InputError
from streams.shadow.caiso.assumptions import Assumptions
from streams.shadow.store import Store

BUILT_IN = "caiso"


class Choice(Strict):
    model: str | None = None
    """The text of the model's file, or None for a shadow of the user's logs."""
    is_built_in: bool = False
    anchor: bool = False
    gas_price: float | None = None
    assumptions: Assumptions = Assumptions()


def read_choice(model: str | None, anchor: bool, gas_price: float | None, assignments: Sequence[str]) -> Choice:
    """Check the options. `model` is `caiso` or a path."""
    if model is None:
        if anchor or gas_price is not None or assignments:
            raise InputError("--anchor, --gas and --assume need --model")
        return Choice()
    from streams.sources.caiso.gas import LEAST_PRICE, MOST_PRICE
    from streams.sources.caiso.model import read_model

    if gas_price is not None and not (gas_price and LEAST_PRICE <= gas_price <= MOST_PRICE):
        raise InputError(f"--gas: {gas_price:g} is not a gas price in $/MMBtu")
    if model != BUILT_IN and not Path(model).exists():
        raise InputError(f"--model: {model!r} is neither {BUILT_IN!r} nor a file")
    return Choice(
        model=read_model(None if model == BUILT_IN else Path(model)).to_toml(),
        is_built_in=model == BUILT_IN,
        anchor=anchor,
        gas_price=gas_price,
        assumptions=_assumptions(assignments),
    )


def _assumptions(assignments: Sequence[str]) -> Assumptions:
    given = {key.strip(): value for key, _, value in (text.partition("=") for text in assignments)}
    for key in given.keys() - Assumptions.model_fields.keys():
        raise InputError(f"--assume: {key!r} is no assumption{suggestion(key, list(Assumptions.model_fields))}")
    try:
        return Assumptions.model_validate_strings(given)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"--assume {fault['loc'][0]}: {fault['msg']}") from None


def kept_choice(store: Store, asked: Choice, has_logs: bool) -> Choice:
    """Return what this run follows. A folder's first round fixes the model and the anchor; the rest may change."""
    choice, began = asked, f"the shadow in {store.folder} began"
    if store.get("clock_s") is not None:
        kept = Choice.model_validate(store.get("caiso", {}))
        if asked.model is None:
            choice = kept
        elif kept.model is None:
            raise InputError(f"--model: {began} without it; choose another --out")
        elif asked.model != kept.model and not (asked.is_built_in and kept.is_built_in):
            raise InputError(f"--model: {began} with another; give the same or none, or choose another --out")
        elif asked.anchor != kept.anchor:
            raise InputError(f"--anchor: {began} with{'' if kept.anchor else 'out'} it; choose another --out")
        else:
            choice = asked.model_copy(update={"model": kept.model})
    if choice.model is not None and has_logs:
        raise InputError("the model of CAISO brings its own fleet and names, so it takes no LOG and no --map")
    with store.transaction():
        store.put("caiso", choice.model_dump(exclude_defaults=True))
    return choice
