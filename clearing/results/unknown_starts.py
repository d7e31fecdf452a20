"""The alert that lists the units which a run was free to begin in any state."""

from collections.abc import Iterator

import numpy as np

from clearing.core.alerts import Alert
from clearing.inputs.run import RunInputs
from clearing.state.operating import OperatingState


def unknown_starts(inputs: RunInputs, state: OperatingState) -> Iterator[Alert]:
    """Only units with a commitment, or a ramp rate that can bind, are listed, and each only once."""
    fleet, given, roster = inputs.fleet, inputs.commitment, inputs.roster
    is_slow = np.minimum(*fleet.ramp.slowest_mw.values()) < roster.pmax_mw - roster.pmin_mw
    has_no_output = is_slow & np.isnan(given.starting_mw) & (given.drift_mw + given.drift_toward_mw(-1) == 0)
    is_free = np.where(fleet.committable, np.isnan(given.was_online), has_no_output) & fleet.available[:, 0]
    if names := [name for name in roster.ids[is_free].tolist() if state.is_news(f"unknown start {name}", "reported")]:
        message = (
            "no telemetry, earlier run or schedule gives the state of these units, so they begin with no start-up "
            f"cost, start-up time or ramp limit: {', '.join(names)}"
        )
        yield Alert(inputs.horizon.binding_start_s, "unknown_start", "info", names[0], message)
