import errno
import math
import os
import signal
import sqlite3
import subprocess
import sys
import time
from functools import partial
from itertools import count
from pathlib import Path

import pytest

import omr
from omr.store import Workspace
from omr.store.database.connection import Database
from omr.workers.pool import Pool
from tests.batch.scripted import CRASH, HANG, comparable, scan_with_workers, write
from tests.store.readings import BLANK, Paper, all_page_sources, ohio

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX signals")


@pytest.fixture
def pile(inbox, scripts, monkeypatch):
    monkeypatch.setattr("omr.batch.scanning.PAGES_PER_TRANSACTION", 2)
    monkeypatch.setattr(
        "omr.batch.reader.draw_report", lambda request, template: repr(request.form.flags).encode()
    )
    write(inbox / "a.tif", ohio("a1", 1), BLANK, ohio("a2", 2), ohio("b1", 1), "torn")
    write(inbox / "b.tif", ohio("b2", 2), Paper("c"), Paper("c"))
    (inbox / "c.pdf").touch()
    return inbox


def trip(patch, step, fault):
    """Calls `fault` before each statement or file operation from the step-th on. Returns the counter."""
    steps = count()
    for owner, name in ((Database, "run"), (Path, "replace"), (os, "fsync"), (Path, "mkdir")):
        original = getattr(owner, name)

        def counted(*arguments, _original=original, _sql=owner is Database, **named):
            if not (_sql and arguments[1].lstrip().startswith("SELECT")) and next(steps) >= step:
                fault(_sql)
            return _original(*arguments, **named)

        patch.setattr(owner, name, counted)
    return steps


def undisturbed(pile, out, monkeypatch):
    with monkeypatch.context() as patch:
        steps = trip(patch, math.inf, None)
        omr.scan(pile, out)
    return with_reports(out), next(steps)


def with_reports(out):
    return comparable(out), {path.name: path.read_bytes() for path in (out / "reports").glob("[!.]*")}


@posix_only
def test_killed_at_any_point_and_run_again_gives_the_same_results(pile, out, tmp_path, monkeypatch):
    expected, steps = undisturbed(pile, out, monkeypatch)
    points = range(0, steps, 8)
    assert len(points) > 25
    for step in points:
        again = tmp_path / f"killed{step}"
        if (child := os.fork()) == 0:
            try:
                trip(monkeypatch, step, lambda _: os.kill(os.getpid(), signal.SIGKILL))
                omr.scan(pile, again)
            finally:
                os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        omr.scan(pile, again)
        assert with_reports(again) == expected, step


def test_a_full_disk_is_explained_and_the_next_run_makes_up_for_it(pile, out, tmp_path, monkeypatch):
    def full(in_database):
        if in_database:
            raise sqlite3.OperationalError("database or disk is full")
        raise OSError(errno.ENOSPC, "No space left on device")

    expected, steps = undisturbed(pile, out, monkeypatch)
    for step in range(steps - 1, 0, -23):
        again = tmp_path / f"full{step}"
        with monkeypatch.context() as patch, pytest.raises(omr.OmrError, match=r"full|No space"):
            trip(patch, step, full)
            omr.scan(pile, again)
        omr.scan(pile, again)
        assert with_reports(again) == expected, step


def test_pages_that_a_stopped_scan_did_not_reach_are_still_listed(pile, out):
    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    (pile / "c.pdf").unlink()
    with pytest.raises(KeyboardInterrupt):
        omr.scan(pile, out, progress=stop)
    assert len(all_page_sources(omr.read_results(out))) == 8
    assert not [*out.rglob(".omr-*")]
    assert omr.scan(pile, out).pages == 6


def test_a_second_scan_of_one_workspace_is_refused(pile, out, command):
    with Workspace(out, create=True) as workspace, workspace.scan_lock():
        status, said = command("scan", pile, "-o", out)
    assert status == 2 and "Another scan is running" in said


def test_a_page_that_crashes_its_worker_costs_only_itself(inbox, out):
    write(inbox / "a.tif", Paper("ann", serial="A"), CRASH, Paper("bob", serial="B"))
    [unread] = scan_with_workers(inbox, out).unread
    assert (unread.file_page, "it crashed" in unread.reason) == (2, True)
    assert len(omr.read_results(out).forms) == len([*(out / "reports").iterdir()]) == 2


def test_a_report_that_fails_costs_only_itself_and_leaves_no_temporary_file(inbox, out, scripts, monkeypatch):
    def draw(request, template):
        return b"pdf" if request.form.serial != "B" else 1 / 0

    monkeypatch.setattr("omr.batch.reader.draw_report", draw)
    write(inbox / "a.tif", *(Paper(serial, serial=serial) for serial in "ABC"))
    [note] = omr.scan(inbox, out).notes
    assert "is not made" in note
    assert [path.read_bytes() for path in (out / "reports").iterdir()] == [b"pdf", b"pdf"]


@pytest.mark.parametrize(("tasks", "workers"), [(7, 1), (20, 2)])
def test_a_second_worker_starts_only_for_a_backlog(tasks, workers):
    with Pool(2, partial(partial, abs), chunk_size=8) as pool:
        assert [result for _, result in pool.map(range(tasks))] == [*range(tasks)]
        assert len(pool._workers) == workers


@pytest.mark.parametrize(("jobs", "chunk_size"), [(2, 1), (1, 4)])
def test_a_task_that_hangs_costs_only_itself(jobs, chunk_size):
    with Pool(jobs, partial(partial, time.sleep), 0.5, chunk_size) as pool:
        results = [result for _, result in pool.map([0, 600, 0, 0])]
    assert [result and result.cause for result in results] == [
        None,
        "it took more than 0.5 seconds",
        None,
        None,
    ]


def test_what_a_library_prints_does_not_disturb_a_worker():
    with Pool(1, partial(partial, os.write, 1)) as pool:
        assert list(pool.map([b"noise"])) == [(b"noise", 5)]


def test_a_worker_that_cannot_start_stops_the_scan():
    with Pool(1, partial(int, "x")) as pool, pytest.raises(omr.OmrError, match="could not start"):
        list(pool.map([1]))


STUCK_SCAN = """
import omr.batch.scanning, omr.cli
from functools import partial
from tests.batch.scripted import start_scripted
omr.batch.scanning.Scan = partial(omr.batch.scanning.Scan, start_reader=start_scripted)
omr.cli.main()
"""


@posix_only
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_scan_leaves_no_worker_behind(inbox, out, stop):
    write(inbox / "a.tif", HANG)
    # With OMR_DEBUG the workers share the parent's standard error, so it closes only when all have ended.
    process = subprocess.Popen(
        [sys.executable, "-c", STUCK_SCAN, "scan", inbox, "-o", out],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"OMR_DEBUG": "1"},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
    )
    assert process.stderr.readline() == "hanging\n"
    process.send_signal(getattr(signal, stop))
    said = process.communicate(timeout=60)[1]
    if stop == "SIGINT":
        assert process.returncode == 1 and "What was read is kept" in said and "Traceback" not in said
    assert "not reached" in omr.read_results(out).unread[0].reason
