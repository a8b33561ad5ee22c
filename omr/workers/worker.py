"""The code that runs inside a worker process. A scan's workers write only temporary files."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any

from omr.workers.failure import Failure

SHOW_WORKER_OUTPUT = "OMR_DEBUG"  # an environment variable
PARENT_POLL_SECONDS = 0.2
OBJECTS_PER_COLLECTION = 10_000  # with Python's 700, each page sets off several collections
STDOUT_FD, STDERR_FD = 1, 2

_pickled_start = b""


def initialize(parent_pid: int, pickled_start: bytes) -> None:
    """Runs first in each new process. It loads no library, so it cannot fail or hang."""
    global _pickled_start
    _pickled_start = pickled_start
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole console; the parent handles it
    # Decoders print their complaints, which must not get among the command's results.
    if not os.environ.get(SHOW_WORKER_OUTPUT):
        os.dup2(os.open(os.devnull, os.O_WRONLY), STDERR_FD)
    os.dup2(STDERR_FD, STDOUT_FD)
    # On a Windows console the original streams write to the console's handle, which is now closed.
    sys.stdout = sys.stderr = os.fdopen(STDERR_FD, "w", 1, errors="backslashreplace", closefd=False)
    threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()


def start() -> bytes:
    """Loads the task handler. Returns a pickled None, or a pickled Failure."""

    def load() -> None:
        _handler()

    return _pickled_outcome(load)


def run(pickled_tasks: bytes) -> bytes:
    """Returns a list of each task's result or Failure, pickled.

    Both travel as bytes, because an error in unpickling would otherwise break loky's executor.
    """
    return _pickled_outcome(lambda: list(map(_result, pickle.loads(pickled_tasks))))


def _result(task: object) -> object:
    try:
        return _handler()(task)
    except Exception as error:
        return Failure.of(error)


@cache
def _handler() -> Any:
    """Loaded on first use, since loky replaces a process that has leaked memory without telling us."""
    gc.disable()  # importing makes no garbage, but sets off hundreds of collections
    try:
        return pickle.loads(_pickled_start)()
    finally:
        gc.set_threshold(OBJECTS_PER_COLLECTION)
        gc.enable()


def _pickled_outcome(call: Callable[[], object]) -> bytes:
    try:
        return pickle.dumps(call(), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        return pickle.dumps(Failure.of(error))


def _exit_with_parent(parent_pid: int) -> None:
    """Ends even a busy worker when its parent is killed.

    It must not wait on standard input: on Windows a blocked read there hangs the loading of NumPy's DLLs.
    """
    if sys.platform == "win32":
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
    else:
        while os.getppid() == parent_pid:
            time.sleep(PARENT_POLL_SECONDS)
    os._exit(0)
