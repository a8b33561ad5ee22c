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
from math import ceil
from typing import Any, Protocol, Self, TypeVar

from omr.errors import OmrError
from omr.workers import worker
from omr.workers.failure import Failure

log = logging.getLogger(__name__)

TASK_SECONDS = 90.0  # the largest page allowed takes a few seconds on a slow computer
START_SECONDS = 300.0  # a virus scanner can make the first import very slow
TICK_SECONDS = 0.2  # longest single wait: on Windows, Ctrl-C cannot interrupt a wait on a lock
TASKS_AHEAD = 32  # for each worker: enough for whole chunks, and to keep it busy while the parent writes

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

    Up to `chunk_size` tasks are sent together, since a round trip takes a millisecond or two. No worker
    starts until needed, nor while less than a chunk waits for each that is running.
    """

    def __init__(
        self, jobs: int, start: Callable[[], Any], task_seconds: float = TASK_SECONDS, chunk_size: int = 1
    ) -> None:
        self._chunk_size = chunk_size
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
                for _, future in self._next_chunk():
                    future.set_exception(error)
                continue
            if taken is None:  # the thread of a busy worker goes on to these tasks
                return
            chunk = self._next_chunk()
            try:
                results = self._run(taken, [task for task, _ in chunk])
            except Exception as error:
                for _, future in chunk:
                    future.set_exception(error)
                continue
            for (task, future), result in zip(chunk, results, strict=True):
                if isinstance(result, Failure):
                    log.error("A worker failed in %s: %s", type(task).__name__, result.details)
                future.set_result(result)

    def _next_chunk(self) -> list[tuple[object, Future[Any]]]:
        """Chunks shrink as the tasks run out, so that the workers finish together."""
        with self._lock:
            size = min(self._chunk_size, ceil(len(self._waiting) / (2 * self._jobs)))
            return [heapq.heappop(self._waiting)[2:] for _ in range(size)]

    def _run(self, taken: _Worker, tasks: list[object]) -> list[Any]:
        """Returns each task's result or Failure, and releases the worker."""
        try:
            outcome = self._call(taken, tasks) if tasks else []
            if not isinstance(outcome, Failure):
                return outcome
            # A worker that crashed may have been killed from outside, or corrupted by an earlier page.
            if len(tasks) == 1 and not taken.crashed:
                return [outcome]
            name = type(tasks[0]).__name__
            log.warning("A worker crashed or hung in %s, which is tried again: %s", name, outcome.details)
            results: list[Any] = []
            for task in tasks:
                if taken.stopped:
                    self._release(taken)
                    taken = self._new_worker()
                outcome = self._call(taken, [task])
                results += [outcome] if isinstance(outcome, Failure) else outcome
            return results
        finally:
            self._release(taken)

    def _call(self, taken: _Worker, tasks: list[object]) -> list[Any] | Failure:
        outcome: list[Any] | Failure = taken.call(self._task_seconds, worker.run, pickle.dumps(tasks))
        return outcome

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
            if self._chunk_size > 1 and len(self._waiting) < self._chunk_size * len(self._workers):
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
