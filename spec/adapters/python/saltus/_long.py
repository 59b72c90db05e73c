"""What `saltus.audit` needs for an expensive model: copies of this process, and live output."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path


@contextlib.contextmanager
def forked(
    jobs: int, socket: Path, serve: Callable[[Path, Callable[[], bool]], None]
) -> Iterator[None]:
    """Has `jobs` copies of this process `serve` their sockets for as long as this one lives."""
    parent = os.getpid()

    def copy(number: int) -> None:
        # Ctrl-C reaches the whole group, and is the parent's to handle.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        os.environ["SALTUS_COPY"] = str(number)
        serve(Path(f"{socket}.{number}") if number else socket, lambda: os.getppid() == parent)

    # Only a fork can take closures and a notebook's functions along.
    context = multiprocessing.get_context("fork")
    with contextlib.ExitStack() as copies:
        for number in range(jobs):
            process = context.Process(target=copy, args=(number,))
            process.start()
            copies.callback(process.join)
            copies.callback(process.kill)
        yield


@contextlib.contextmanager
def echoed(out: Path, err: Path) -> Iterator[None]:
    """Copies the verdicts in `out` and the progress in `err` to standard error as they come."""
    done = threading.Event()

    def follow() -> None:
        shown = {out: 0, err: 0}
        last = False
        while not last:
            last = done.wait(0.1)
            for path, count in shown.items():
                # The verdicts end at the first empty line, and only whole lines are shown.
                head, gap, _ = path.read_text("utf-8", "replace").partition("\n\n")
                lines = (head + gap[:1]).split("\n")[:-1]
                for line in lines[count:]:
                    if path == out or line.startswith("progress: "):
                        print(line, file=sys.stderr, flush=True)
                shown[path] = len(lines)

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
