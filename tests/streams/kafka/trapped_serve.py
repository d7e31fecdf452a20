"""`flexreplay serve`, which meets a fault at a chosen point: `python trapped_serve.py TRAP_FILE serve ...`.

Only the calls into kafka-python and the solver are wrapped, and each still goes through. While TRAP_FILE exists it
holds "POINT TOPIC ACTION": at that point of a transaction that writes to that topic, the process sends itself the
signal named by ACTION, or with "hold" the thread waits until the file is gone.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from kafka import KafkaProducer
from ortools.math_opt.core.python import solver

from clearing.market import Market
from flexreplay.cli import main

TRAP = Path(sys.argv.pop(1))
send, commit, solve, advance = KafkaProducer.send, KafkaProducer.commit_transaction, solver.solve, Market.advance


def say(text):
    os.write(2, f"{text}\n".encode())


def reach(point, topics=("-",), first=lambda: None):
    with suppress(FileNotFoundError):
        wanted, topic, action = TRAP.read_text().split()
        if wanted == point and topic in topics:
            first()
            say(f"trapped {point}")
            if action != "hold":
                TRAP.unlink()
                signal.raise_signal(signal.Signals[action])
            while TRAP.exists():
                time.sleep(0.02)
            return True
    return False


def trapped_send(producer, topic, *arguments, **options):
    written, name = vars(producer).setdefault("written", set()), topic.rpartition(".")[2]
    if name.endswith("checkpoints"):  # the outputs are on the broker, and the checkpoint is not
        reach("mid-transaction", written, first=producer.flush)
    written.add(name)
    return send(producer, topic, *arguments, **options)


def trapped_commit(producer):
    written = vars(producer).pop("written", ())
    was_trapped = reach("before-commit", written)
    try:
        commit(producer)
    except Exception as error:
        if was_trapped:
            say(f"trapped commit was refused: {error!r}")
        raise
    if was_trapped:
        say("trapped commit was accepted")
    reach("after-commit", written)


def trapped_solve(*arguments, **options):
    reach("mid-solve")
    return solve(*arguments, **options)


def reported_advance(market, event):
    for result in advance(market, event):
        for block in result.blocks:
            if block.table == "runs":
                say(f"solved {block.market} {block.run} {block.run_at_s}")
        yield result
        reach("after-run")


KafkaProducer.send, KafkaProducer.commit_transaction = trapped_send, trapped_commit
solver.solve, Market.advance = trapped_solve, reported_advance
main()
