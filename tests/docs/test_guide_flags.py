"""Every command and flag that the guide names is one that the command line has. Nothing is run."""

import re

import pytest
from typer.main import get_command

from flexreplay.cli import app
from tests.docs.guide_pages import blocks, commands, inline_code, pages

COMMAND_LINE = get_command(app)
each_page = pytest.mark.parametrize("page", pages(), ids=lambda page: page.name)


def subcommands(command):
    return getattr(command, "commands", {})


def split(words):
    """The command that the first words name, and the words after them."""
    command = COMMAND_LINE
    while words and words[0] in subcommands(command):
        command, words = subcommands(command)[words[0]], words[1:]
    return command, words


def flags(command):
    """Its own and those of the commands under it."""
    own = {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}
    return own.union({"--help"}, *map(flags, subcommands(command).values()))


def unknown_words(words):
    """A placeholder in capitals may stand for a command."""
    command, rest = split(words)
    unknown = [word for word in rest if re.match("--?[a-z]", word) and word.partition("=")[0] not in flags(command)]
    return rest[:1] if subcommands(command) and rest and re.match("[a-z]", rest[0]) else unknown


def faults_in_sentences(page):
    """Code there may be `flexreplay replay --force`, `replay --force` or just `--force`."""
    for words in inline_code(page):
        if words[0] == "flexreplay":
            yield from unknown_words(words[1:])
        elif words != ["import", "flexreplay"] and (words[0] in subcommands(COMMAND_LINE) or words[0].startswith("--")):
            yield from unknown_words(words)


def parse(arguments):
    """Raises what the command line would for an unknown flag, a missing argument or a value of the wrong type."""
    command, rest = split(arguments)
    assert unknown_words(arguments) == []
    if not subcommands(command):
        command.make_context(command.name, rest)


@each_page
def test_every_command_in_a_block_parses(page):
    for block in blocks(page):
        for arguments in commands(block):
            parse(arguments)


@each_page
def test_every_command_and_flag_in_a_sentence_exists(page):
    assert list(faults_in_sentences(page)) == []


def test_faults_in_a_page_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "`--force` `--farce` `flexreplay import KIND -o LOG` `flexreplay rerun` `import excel` `audit --speed 2`\n"
        "```sh\nflexreplay serve --broker 127.0.0.1:1 \\\n  --port many  # a remark\n```\n"
    )
    assert list(faults_in_sentences(page)) == ["--farce", "rerun", "excel", "--speed"]
    [[arguments]] = map(commands, blocks(page))
    with pytest.raises(Exception, match="valid integer"):
        parse(arguments)
