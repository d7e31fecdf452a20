"""Lets one process take the solvers' replies from another that is ahead of it on the same runs.

A reply is taken only for a request with the very same bytes, and the solvers are repeatable. So it is the reply that
this process would have got, and it passes the same checks. If the other process strays or ends, only time is lost.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from ortools.math_opt import result_pb2


class Reply(NamedTuple):
    request_digest: bytes
    result: bytes


_Solve = Callable[[], Any]
_exchange: ContextVar[Callable[[bytes, _Solve], Any] | None] = ContextVar("exchange", default=None)


def reply_to(solver_type: int, messages: Iterable[Any], solve: _Solve) -> Any:
    """What `solve` returns. `messages` are all that its answer depends on."""
    if (exchange := _exchange.get()) is None:
        return solve()
    digest = hashlib.sha256(solver_type.to_bytes())
    # Unless asked, Protocol Buffers writes a map, such as HiGHS's options, in an order that differs by process.
    for content in (message.SerializePartialToString(deterministic=True) for message in messages):
        digest.update(len(content).to_bytes(8))
        digest.update(content)
    return exchange(digest.digest(), solve)


@contextmanager
def giving_replies(give: Callable[[Reply], None]) -> Iterator[None]:
    """Hand over the reply to each of this thread's requests."""

    def solve_and_give(request_digest: bytes, solve: _Solve) -> Any:
        result = solve()
        give(Reply(request_digest, result.SerializeToString()))
        return result

    with _exchanging(solve_and_give):
        yield


@contextmanager
def taking_replies(replies: Iterator[Reply]) -> Iterator[None]:
    """Answer this thread's requests from these replies, in their order. Requests in between are solved here."""
    upcoming: Reply | None = None

    def take_or_solve(request_digest: bytes, solve: _Solve) -> Any:
        nonlocal upcoming
        upcoming = upcoming or next(replies, None)
        if upcoming is None or upcoming.request_digest != request_digest:
            return solve()
        result, upcoming = upcoming.result, None
        return result_pb2.SolveResultProto.FromString(result)

    with _exchanging(take_or_solve):
        yield


@contextmanager
def _exchanging(exchange: Callable[[bytes, _Solve], Any]) -> Iterator[None]:
    token = _exchange.set(exchange)
    try:
        yield
    finally:
        _exchange.reset(token)
