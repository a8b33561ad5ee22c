import os
import pickle
import shutil
import threading
from contextlib import ExitStack

import pytest
from argon2 import PasswordHasher

from omr.batch.outputs import refresh_outputs
from omr.store import Workspace
from omr.store.server import passwords
from omr.web.jobs.background_jobs import BackgroundJobs
from tests.store.readings import stub_ink_comparison
from tests.web import clinic, staff

WAIT_MS = 20_000  # only so that a broken test ends


@pytest.fixture(scope="session")
def filled_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review") / "clinic"
    with pytest.MonkeyPatch.context() as patch, Workspace(folder, create=True) as workspace:
        stub_ink_comparison(patch)
        clinic.fill(workspace)
        refresh_outputs(workspace)
    return folder


@pytest.fixture
def folder(filled_folder, tmp_path):
    return shutil.copytree(filled_folder, tmp_path / "clinic")


@pytest.fixture
def server(folder, monkeypatch):
    """Its PDFs and CSVs are rewritten only when it stops, which spares each test a worker process."""
    monkeypatch.setattr("omr.web.jobs.output_refresher.OutputRefresher.request_refresh", lambda self: None)
    with clinic.serving(folder) as running:
        yield running


@pytest.fixture
def workspace(server):
    return server.app_state.workspace


@pytest.fixture
def client(server):
    with clinic.client_of(server) as signed_in:
        yield signed_in


@pytest.fixture
def in_process(monkeypatch):
    """Runs background jobs without a worker, whose start would be most of each test."""
    monkeypatch.setattr(BackgroundJobs, "run", lambda self, job, *args, **named: job(*args, **named))


# For a module, not the session: Playwright keeps an event loop running, which other tests must not meet.
@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        (pytest.fail if os.environ.get("OMR_REQUIRE_BROWSER") == "1" else pytest.skip)(
            "Chromium is not on PATH"
        )
    expect.set_options(timeout=WAIT_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def device():
    return {"viewport": {"width": 1366, "height": 768}}


@pytest.fixture
def page(browser, device):
    """Fails the test on any script error, breach of the content security policy, or request elsewhere."""
    faults = []
    with browser.new_context(**device, locale="en-US") as context:
        context.set_default_timeout(WAIT_MS)
        context.on("weberror", lambda error: faults.append(error.error))
        context.on(
            "console", lambda line: "Content Security Policy" in line.text and faults.append(line.text)
        )
        context.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
        yield context.new_page()
    assert not faults


@pytest.fixture
def quick_hashes(monkeypatch):
    """Argon2 at its lowest cost, since the real one takes 0.15 CPU seconds a password."""
    monkeypatch.setattr("omr.store.server.passwords._hasher", PasswordHasher(1, 8, 1))
    passwords._decoy_hash.cache_clear()


@pytest.fixture
def clinic_server(folder, quick_hashes, monkeypatch):
    monkeypatch.setattr("omr.web.jobs.output_refresher.OutputRefresher.request_refresh", lambda self: None)
    monkeypatch.setattr("omr.web.app_state.refresh_outputs", lambda workspace: [])
    staff.add_accounts(folder)
    with staff.serving(folder) as running:
        yield running


@pytest.fixture
def client_as(clinic_server):
    """Makes clients of `omr serve`, signed in with a role or not at all."""
    with ExitStack() as clients:

        def make(role=None):
            client = clients.enter_context(staff.stranger(clinic_server))
            if role:
                staff.sign_in(client, staff.NAMES[role]).raise_for_status()
            return client

        yield make


class ThreadWorker:
    """A worker without a process, whose start would be most of each test."""

    stopped = crashed = False
    one_at_a_time = threading.Lock()  # for PyMuPDF

    def __init__(self, start):
        self._handler = start()

    def call(self, seconds, function, *tasks):
        with self.one_at_a_time:
            return [*map(self._handler, pickle.loads(*tasks))] if tasks else None

    def stop(self):
        self.stopped = True


@pytest.fixture
def no_processes(monkeypatch):
    monkeypatch.setattr("omr.workers.pool._Worker", ThreadWorker)
    monkeypatch.setattr("omr.batch.reader.gc.freeze", lambda: None)
    monkeypatch.setattr("omr.web.scans.queue.TICK_SECONDS", 0.05)
    monkeypatch.setattr("omr.web.jobs.output_refresher.OutputRefresher.request_refresh", lambda self: None)
    monkeypatch.setattr("omr.web.app_state.refresh_outputs", lambda workspace: [])
