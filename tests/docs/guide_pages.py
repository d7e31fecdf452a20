"""The guide's pages in reading order, and the code in them."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
GUIDE = ROOT / "docs" / "guide"
_FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    code: str
    file_name: str | None
    """The name under which the sentence before the block tells the reader to save it."""


def pages():
    """In the order of the index, which lists them all, and then the README."""
    names = re.findall(r"\(guide/([\w-]+\.md)", (ROOT / "docs" / "README.md").read_text(encoding="utf-8"))
    return [*(GUIDE / name for name in dict.fromkeys(names)), ROOT / "README.md"]


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in _FENCED.finditer(text):
        saved = re.search(r"Save \w+ as `(.+)`:\s*\Z", text[: found.start()])
        yield Block(found[1], found[2], saved and saved[1])


def commands(block):
    """The arguments of each `flexreplay` command in a block."""
    lines = re.findall(r"^(?:\$ )?flexreplay (.+)", block.code.replace("\\\n", " "), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def inline_code(page):
    """The words of each piece of code in a sentence or a table."""
    prose = _FENCED.sub("", page.read_text(encoding="utf-8"))
    return [code.split() for code in re.findall(r"`([^`]+)`", prose)]
