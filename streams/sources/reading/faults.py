"""Gathers the faults of a user's files, and tells them together."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from streams.errors import InputError
from streams.sources.notes import listed

MOST_OF_A_KIND = 3
MOST_KINDS_IN_A_FILE = 20
_PLACED = re.compile(r"(?P<file>.*?), line (?P<line>\d+)(?P<column>, column .*?['\"])?: (?P<reason>.*)", re.DOTALL)
_PARTICULARS = re.compile(r"'[^']*'|-?\d[\d.e+]*")


class Faults:
    """Gathers errors, so that one attempt shows the user all of them."""

    def __init__(self) -> None:
        self.messages: dict[str, None] = {}

    def add(self, error: InputError) -> None:
        self.messages[str(error)] = None

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(error)

    def refuse(self) -> None:
        if len(self.messages) > 1:
            raise InputError("\n  ".join([f"{len(self.messages):,} faults, so no log was written:", *self._grouped()]))
        if self.messages:
            raise InputError(*self.messages)

    def _grouped(self) -> Iterator[str]:
        """Go by file and line. Faults are alike if they share a column and differ only in their values."""
        files: dict[str, dict[object, list[tuple[int, str]]]] = defaultdict(lambda: defaultdict(list))
        for message in self.messages:
            if placed := _PLACED.fullmatch(message):
                kind = placed["column"], _PARTICULARS.sub("", placed["reason"])
                files[placed["file"]][kind].append((int(placed["line"]), message))
            else:
                files[message][None].append((0, message))
        for file, kinds in sorted(files.items()):
            groups = sorted(map(sorted, kinds.values()), key=lambda group: group[0][0])
            for group in groups[:MOST_KINDS_IN_A_FILE]:
                yield from (message for _, message in group[:MOST_OF_A_KIND])
                if lines := [str(line) for line, _ in group[MOST_OF_A_KIND:]]:
                    yield f"  and {len(lines):,} more like it, in line{'s' * (len(lines) > 1)} {listed(lines, 10)}"
            if untold := sum(map(len, groups[MOST_KINDS_IN_A_FILE:])):
                yield f"{file}: has {untold:,} more, of other kinds"
