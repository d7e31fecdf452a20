"""The prices of trading hubs and load aggregation points (LAPs)."""

from functools import partial

import numpy as np

from flexreplay.auditing.facts import Array
from flexreplay.auditing.run import Run
from flexreplay.auditing.tolerances import PRICE_TOLERANCE
from schemas.events import Network

_TABLE = "aggregate_prices"


def check_aggregates(run: Run, network: Network) -> None:
    """Each aggregate has one row an interval, whose prices are the weighted means of its buses' in `prices`."""
    if not network.aggregates and _TABLE not in run.tables:
        return
    names, before = [aggregate.id for aggregate in network.aggregates], run.audit.breach_counts["rows"]
    found = run.dense(_TABLE, "location", names)
    if run.audit.breach_counts["rows"] > before:
        return
    weights = _weights(run, network)
    require = partial(run.require, "prices", _TABLE, names, unit="$/MWh", tolerance=PRICE_TOLERANCE)
    for column in ("lmp", "energy", "congestion", "loss", "fru_price", "frd_price"):
        require(
            np.abs(found[column] - weights @ run.prices[column]), f"{column} is not the weighted mean of its buses'"
        )
    error_mw = np.abs(found["load_mw"] - (weights > 0) @ run.prices["load_mw"])
    run.require("balance", _TABLE, names, error_mw, "load_mw is not the sum of its buses'")


def _weights(run: Run, network: Network) -> Array:
    """Return the scaled weights, `[aggregate, bus]`."""
    weights = np.zeros((len(network.aggregates), len(run.buses)))
    for row, aggregate in enumerate(network.aggregates):
        weights[row, [run.bus_position[bus] for bus in aggregate.weights]] = list(aggregate.weights.values())
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
