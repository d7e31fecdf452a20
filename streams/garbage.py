"""How often the project's own processes collect garbage. A program that imports the library keeps its own settings."""

import gc

# Python's 700 has it search every module again and again. Many more would keep the models of past runs in memory.
_COLLECT_EVERY_OBJECTS = 5_000


def collect_garbage_less_often() -> None:
    gc.set_threshold(_COLLECT_EVERY_OBJECTS)
