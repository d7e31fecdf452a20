"""Clear a study's replays on the service's workers."""

from flexreplay.comparison.replays import Executor
from streams.errors import InputError


def service_executor(broker: str) -> Executor:
    raise InputError("broker: not available")
