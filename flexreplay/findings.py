"""Tell the user what a survey of the logs found."""

from collections.abc import Iterable, Mapping
from itertools import islice

from flexreplay.terminal import complain, counted, one_line
from schemas.results import Reject
from streams.errors import InputError
from streams.logs.survey import Survey

_SCREEN_LINES = 20
_REFUSED_SHOWN = 100
_SKIPPED_SHOWN = 10


def _describe(reject: Reject) -> str:
    return one_line(": ".join(filter(None, (f"{reject.source}:{reject.position}", reject.field, reject.reason))))


def _print_rejects(rejects: Iterable[Reject]) -> None:
    for reject in rejects:
        complain(_describe(reject))


def refuse_bad_events(survey: Survey, advice: str = "", *, show_all: bool = False) -> None:
    """Name the first bad events, or all of them, and raise `InputError` if there is one."""
    if survey.reject_count:
        _print_rejects(islice(survey.rejects(), None if show_all else _REFUSED_SHOWN))
        total = survey.reject_count + survey.accepted_count
        message = f"{counted(survey.reject_count, 'bad event')} of {total:,}{advice}"
        if survey.reject_count > _REFUSED_SHOWN and not show_all:
            message += f"\nthe first {_REFUSED_SHOWN} are above; `flexreplay check --all` on these logs lists every one"
        if survey.reject_count > _SCREEN_LINES:  # one bad definition spoils every event that names it
            message += f"\nthe first, which may be the cause of others: {_describe(next(survey.rejects()))}"
        raise InputError(message)


def tell_of_skipped_events(survey: Survey, kept_in: str) -> None:
    if survey.reject_count:
        _print_rejects(islice(survey.rejects(), _SKIPPED_SHOWN))
        complain(f"skipping {counted(survey.reject_count, 'bad event')}; {kept_in} has each one whole")


def no_run_error(reasons: Mapping[str, str | None]) -> InputError:
    """Return the error that says why no run was cleared. `reasons` gives the reason for each market."""
    if len(reasons) > 1:
        lines = [f"\n  market {name!r}: {reason}" for name, reason in sorted(reasons.items())]
        return InputError("no run was cleared:" + "".join(lines))
    return InputError(f"no run was cleared: {next(iter(reasons.values()), 'every event is bad')}")
