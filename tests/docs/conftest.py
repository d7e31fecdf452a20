from tests.flexreplay.cli.conftest import cli

__all__ = ["cli"]
