"""A process pool in which a task that crashes or hangs costs only itself.

loky starts, feeds and kills the processes, without importing the caller's script again. One dead process
breaks a whole executor, so each worker has an executor of its own. This module adds the time limit, the
retry, the tasks' priority and the order of results.
"""

import heapq
import itertools
import logging
import os
import pickle
import re
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from typing import Any, Protocol, Self, TypeVar

from omr.errors import OmrError
from omr.workers import worker
from omr.workers.failure import Failure

log = logging.getLogger(__name__)

TASK_SECONDS = 90.0  # the largest page allowed takes a few seconds on a slow computer
START_SECONDS = 300.0  # a virus scanner can make the first import very slow
TICK_SECONDS = 0.2  # longest single wait: on Windows, Ctrl-C cannot interrupt a wait on a lock
TASKS_AHEAD = 12  # for each worker: enough to keep it busy while the parent writes; each may hold a picture

# Each worker has a core to itself; threads of its own would only add their overhead.
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "OPENCV_FOR_THREADS_NUM": "1",
}
# Bytes. Otherwise glibc hands each page's arrays back to the system, and faulting them in again takes a tenth
# of the time. Other systems ignore these.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(16 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}
# Keeps the current folder, which may hold anything, off a worker's import path while it starts.
SAFE_PATH = {"PYTHONSAFEPATH": "1"}

# loky replaces a worker that has grown by 300 MB. No task is lost, so users need not hear of it.
warnings.filterwarnings("ignore", "A worker (was restarted|stopped while)", UserWarning, "loky")

Task = TypeVar("Task")


def usable_cores() -> int:
    """The cores that this process may use, within a container's quota too."""
    import loky

    return int(loky.cpu_count())


class Workers(Protocol):
    def map(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Any]]: ...


class _Worker:
    """One process, behind an executor of its own."""

    def __init__(self, start: Callable[[], Any]) -> None:
        import loky

        self._executor = loky.ProcessPoolExecutor(
            max_workers=1,
            initializer=worker.initialize,
            initargs=(os.getpid(), pickle.dumps(start)),
            env=ONE_THREAD | KEEP_MEMORY | SAFE_PATH,
        )
        self._lock = threading.Lock()
        self.stopped = self.crashed = False

    def call(self, seconds: float, function: Callable[..., bytes], *arguments: bytes) -> Any:
        """The function's unpickled result, or a Failure once the process is gone."""
        try:
            with self._lock:
                future = self._executor.submit(function, *arguments)
            if _done_within(future, seconds):
                return pickle.loads(future.result())
            failure = Failure(f"it took more than {seconds:g} seconds", f"no result after {seconds:g} s")
        except BrokenExecutor as error:
            exit_code = re.search(r"exit codes of the workers are \{(.*)\}", str(error))
            failure = Failure("it crashed", f"the process ended: {exit_code[1] if exit_code else 'no code'}")
            self.crashed = True
        self.stop()
        return failure

    def stop(self) -> None:
        with self._lock:
            self.stopped = True
            self._executor.shutdown(kill_workers=True)


def _done_within(future: Future[Any], seconds: float) -> bool:
    """Time is counted in ticks, so that a laptop's sleep does not make every task overdue."""
    while not wait([future], TICK_SECONDS).done:
        seconds -= TICK_SECONDS
        if seconds < 0:
            return False
    return True


class Pool:
    """Each worker calls `start` once, and then what that returned for each task.

    None starts until needed, nor while fewer than `backlog` tasks wait for each that is running.
    """

    def __init__(
        self, jobs: int, start: Callable[[], Any], task_seconds: float = TASK_SECONDS, backlog: int = 0
    ) -> None:
        self._backlog = backlog
        self._jobs, self._start, self._task_seconds = jobs, start, task_seconds
        self._threads = ThreadPoolExecutor(jobs)  # each waits on one worker
        self._workers: set[_Worker] = set()
        self._idle: list[_Worker] = []  # the last was used most recently, so its caches are the warmest
        self._waiting: list[tuple[int, int, object, Future[Any]]] = []  # a heap, by rank and then by arrival
        self._arrivals = itertools.count()
        self._lock = threading.Lock()
        self._closed = False
        # Freeing a large block raises glibc's thresholds, which does for this process what KEEP_MEMORY does.
        bytes(int(KEEP_MEMORY["MALLOC_MMAP_THRESHOLD_"]))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Kills the workers, busy or not. A `map` that is still under way raises an error."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closed = True
            while self._waiting:
                self._waiting.pop()[-1].cancel()
            workers = list(self._workers)
        for each in workers:
            each.stop()
        self._threads.shutdown()

    def warm_up(self) -> None:
        """Starts a worker before any task needs it."""
        if not self._workers:
            self._release(self._new_worker())

    def stop_idle(self, keep: int) -> None:
        with self._lock:
            surplus, self._idle = self._idle[:-keep], self._idle[-keep:]
        for each in surplus:
            each.stop()
            self._release(each)

    def map(self, tasks: Iterable[Task], rank: int = 0) -> Iterator[tuple[Task, Any]]:
        """Each task with its result or Failure, in order, so that results never depend on timing.

        Several threads may map at once. A free worker takes a task of the lowest `rank`.
        """
        running: deque[tuple[Task, Future[Any]]] = deque()
        for task in tasks:
            future: Future[Any] = Future()
            with self._lock:
                heapq.heappush(self._waiting, (rank, next(self._arrivals), task, future))
            self._threads.submit(self._work)
            running.append((task, future))
            if len(running) >= TASKS_AHEAD * self._jobs:
                yield _finished(*running.popleft())
        while running:
            yield _finished(*running.popleft())

    def _work(self) -> None:
        """A task is taken only once there is a worker for it, so that none waits for a process to start."""
        while self._waiting:
            try:
                taken = self._take_worker()
            except Exception as error:
                if waiting := self._next_task():
                    waiting[1].set_exception(error)
                continue
            if taken is None:  # the thread of a busy worker goes on to these tasks
                return
            if not (waiting := self._next_task()):
                self._release(taken)
                continue
            task, future = waiting
            try:
                future.set_result(self._run(taken, task))
            except Exception as error:
                future.set_exception(error)

    def _next_task(self) -> tuple[object, Future[Any]] | None:
        with self._lock:
            return heapq.heappop(self._waiting)[2:] if self._waiting else None

    def _run(self, first: _Worker, task: object) -> Any:
        result = self._call(first, task)
        if first.crashed:  # it may have been killed from outside, or corrupted by an earlier page
            log.warning(
                "A worker crashed in %s, which is tried again: %s", type(task).__name__, result.details
            )
            result = self._call(self._new_worker(), task)
        if isinstance(result, Failure):
            log.error("A worker failed in %s: %s", type(task).__name__, result.details)
        return result

    def _call(self, taken: _Worker, task: object) -> Any:
        try:
            return taken.call(self._task_seconds, worker.run, pickle.dumps(task))
        finally:
            self._release(taken)

    def _release(self, taken: _Worker) -> None:
        with self._lock:
            if taken.stopped:
                self._workers.discard(taken)
            else:
                self._idle.append(taken)

    def _take_worker(self) -> _Worker | None:
        with self._lock:
            if self._idle and not self._closed:
                return self._idle.pop()
            if len(self._waiting) < self._backlog * len(self._workers):
                return None
        return self._new_worker()

    def _new_worker(self) -> _Worker:
        try:
            with self._lock:
                if self._closed:
                    raise OmrError("The scan was stopped.")
                self._workers.add(new := _Worker(self._start))
            failure = new.call(START_SECONDS, worker.start)
        except OSError as error:
            raise OmrError(f"Cannot start a worker ({error.strerror}). Try a smaller --jobs.") from error
        if failure:
            new.stop()
            self._release(new)
            if not self._closed:
                log.error("A worker could not start: %s", failure.details)
            raise OmrError(f"The reader could not start: {failure.cause}. Run omr doctor for the remedy.")
        log.debug("Started a worker")
        return new


def _finished(task: Task, future: Future[Any]) -> tuple[Task, Any]:
    while not future.done():
        wait([future], TICK_SECONDS)
    return task, future.result()
