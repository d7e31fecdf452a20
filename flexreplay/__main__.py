"""`python -m flexreplay`."""

from flexreplay.process import run

run()
