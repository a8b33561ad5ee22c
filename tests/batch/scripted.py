"""Real image files whose pixels spell out what the reader is to find, so that no vision runs."""

import os
import pickle
import time
from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from PIL import Image

import omr.batch.reader
from omr.batch.options import checked_options
from omr.batch.scanning import Scan, open_workspace
from omr.batch.worker_start import start_reader
from omr.intake.folders import find_files
from omr.page_identity import PageCode
from omr.store.database.encoding import decode_placement
from omr.vision.reading import EmptySide, PageReading, Unread
from omr.workers.failure import Failure
from tests.store.readings import BLANK, plan_of, sheet_record

CRASH, HANG, BUG = "crash", "hang", "bug"
SIDE_PX = 40


def write(path, *sides):
    """A TIFF of these sides. Each image differs from every other, as scans do."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scripts = (pickle.dumps((side, path.name, n)).ljust(SIDE_PX**2, b"\x80") for n, side in enumerate(sides))
    first, *rest = (Image.frombytes("L", (SIDE_PX, SIDE_PX), script) for script in scripts)
    first.save(path, "TIFF", save_all=True, append_images=rest)
    return path


def read_script(pixels, catalogue, caution):
    side = pickle.loads(np.ascontiguousarray(pixels).tobytes())[0]
    if side == CRASH:
        os._exit(9)
    if side == HANG:
        os.write(2, b"hanging\n")
        time.sleep(600)
    if side == BUG:
        raise ZeroDivisionError("a bug")
    if isinstance(side, str):
        return EmptySide() if side == BLANK else Unread(side)
    sheet, layouts = sheet_record(side), plan_of(side.template).layouts
    code = PageCode(side.template, sheet.fingerprint, side.page, side.serial, side.subject)
    found = layouts[side.page - 1], code, sheet.items, decode_placement(sheet.placement), sheet.ink
    return (PageReading(sheet.form_type, len(layouts), *found),)


def start_scripted(*arguments):
    omr.batch.reader.read_scan = read_script
    return start_reader(*arguments)


def pool_without_processes(jobs, start, task_seconds, chunk_size):
    reader = start()

    def run(task):
        try:
            return reader(task)
        except ArithmeticError as error:
            return Failure.of(error)

    return nullcontext(SimpleNamespace(map=lambda tasks: ((task, run(task)) for task in tasks)))


def scan_with_workers(folder, workspace, **changes):
    options = replace(checked_options(jobs=1), **changes)
    with open_workspace(workspace) as opened, opened.scan_lock():
        return Scan(opened, options, start_reader=start_scripted).run(find_files([folder], workspace))


def comparable(workspace):
    """All that a run leaves, without the times of day."""
    results = omr.read_results(workspace)
    forms = [replace(form, scanned="") for form in results.forms]
    files = sorted(path.name for path in workspace.rglob("*") if path.suffix in (".pdf", ".jpg", ".csv"))
    return replace(results, forms=forms), [name for name in files if not name.startswith(".")]
