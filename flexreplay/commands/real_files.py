"""The option that names files of real prices, as many as a shell's glob gives."""

from pathlib import Path
from typing import Any

from typer.core import TyperCommand

_OPTION = "--prices"


class TakesManyPrices(TyperCommand):
    """Reads `--prices A B` as `--prices A --prices B`, up to the next option or folder of results."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelt: list[str] = []
        is_listing = False
        for at, argument in enumerate(args):
            if argument == "--":
                spelt += args[at:]
                break
            if argument.startswith("-") or any(Path(argument).glob("runs.*")):
                is_listing = argument.partition("=")[0] == _OPTION
            elif is_listing and spelt[-1] != _OPTION:
                spelt.append(_OPTION)
            spelt.append(argument)
        return super().parse_args(ctx, spelt)
