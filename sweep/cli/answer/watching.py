"""Solving while a person watches: a line of progress, and a Ctrl-C that keeps the best answer."""

import math
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sweep.cli.answer.text import amount, percentage
from sweep.cli.answer.view import SolutionView, coverage_gap
from sweep.status_line import StatusLine, status_line
from sweep.wording import duration
from tasks import InputError, clock
from tasks.evaluation.solving import solve_reporting
from tasks.formats.file_instance import FileInstance

_SECONDS_TO_QUIT = 1.0
"""After a second Ctrl-C, the time that the solve gets to end by an exception."""
_SHOW_CURSOR = "\x1b[?25h"


def solve_watched(
    file: FileInstance, seconds: float, algorithm: str | None, **options: Any
) -> SolutionView:
    """`tasks.solve`, with its progress on stderr. Ctrl-C ends it as the time limit would."""
    instance, began = file.instance, time.monotonic()
    demand = None
    if (
        file.costs_what_is_left_out
        and instance.rank_weights is None
        and instance.requirement.max() == 1
    ):
        demand = instance.clients if file.demand is None else float(file.demand.sum())
    with status_line() as line, clock.expirable(), _ctrl_c_ends_the_time(line) as pressed:

        def show(cost: float, bound: float) -> None:
            line.show(progress_line(cost, bound, time.monotonic() - began, demand))

        try:
            result = solve_reporting(
                instance, seconds, algorithm=algorithm, progress=show, **options
            )
        except InputError:
            if pressed.is_set():  # before there was any answer
                raise KeyboardInterrupt from None
            raise
    return SolutionView(instance, result, algorithm, pressed.is_set(), file)


def progress_line(cost: float, bound: float, seconds: float, demand: float | None = None) -> str:
    """With `demand`, the cost is the part of it that is left out, and the line says the rest."""
    if demand is not None and math.isfinite(cost):
        covered, most = demand - cost, demand - max(bound, 0)
        line = f"covered {amount(covered)}, at most {amount(most)}"
        if covered > 0:
            line += f", gap {percentage(coverage_gap(covered, most))}"
        return f"Solving: {line}, {duration(seconds)}"
    parts = [f"best cost {amount(cost)}" if math.isfinite(cost) else "no solution yet"]
    parts.append(f"bound {amount(max(bound, 0))}")
    if math.isfinite(cost) and bound > 0:
        parts.append(f"gap {percentage(max(cost / bound - 1, 0))}")
    return f"Solving: {', '.join(parts)}, {duration(seconds)}"


@contextmanager
def _ctrl_c_ends_the_time(line: StatusLine) -> Iterator[threading.Event]:
    """Within the block, a first Ctrl-C sets the event and expires the clock. A second raises."""
    pressed = threading.Event()

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        pressed.set()
        clock.expire()

    if threading.current_thread() is not threading.main_thread():  # no other gets signals
        yield pressed
        return
    before = signal.signal(signal.SIGINT, stop)
    try:
        with _answering_ctrl_c(line):
            yield pressed
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def _answering_ctrl_c(line: StatusLine) -> Iterator[None]:
    """Acknowledge a first Ctrl-C, and end the process after a second, even inside native code.

    Python runs no signal handler while CBC works, or HiGHS at the root of a MIP. But it does write
    each signal's number to a socket at once, which another thread can read.
    """
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    has_ended = threading.Event()

    def listen() -> None:
        presses = 0
        while number := reader.recv(1):
            if number[0] != signal.SIGINT:
                continue
            presses += 1
            if presses == 1:
                line.notify("Stopping with the best answer so far. Ctrl-C again quits without it.")
            elif not has_ended.wait(_SECONDS_TO_QUIT):
                print(_SHOW_CURSOR if sys.stderr.isatty() else "", file=sys.stderr, flush=True)
                os._exit(130)

    listener = threading.Thread(target=listen, daemon=True)
    before = signal.set_wakeup_fd(writer.fileno())
    listener.start()
    try:
        yield
    finally:
        has_ended.set()
        signal.set_wakeup_fd(before)
        writer.close()
        listener.join()
        reader.close()
