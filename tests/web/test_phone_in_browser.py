"""`omr serve` by touch on a phone's screen, in real Chromium."""

from pathlib import Path

import cv2
import pytest
from playwright.sync_api import expect

from tests.store.readings import Paper, alerting_template, feed, sure
from tests.web.browsing import LOOKING_MS, assert_accessible, at_card
from tests.web.clinic import form_of
from tests.web.staff import PASSWORD

WIDTH = 390  # CSS pixels
PHOTO = Path(__file__).parents[2] / "samples" / "scans" / "003-qols-phone-01.jpg"

pytestmark = pytest.mark.usefixtures("no_processes")


@pytest.fixture
def device():
    screen = {"viewport": {"width": WIDTH, "height": 760}, "has_touch": True, "is_mobile": True}
    return screen | {"ignore_https_errors": True}


def open_as(page, name, address):
    page.goto(address)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").tap()
    page.wait_for_url(address)


def assert_fits(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= WIDTH, page.url


def tap(page, control):
    page.wait_for_timeout(LOOKING_MS)  # a sooner one is taken for a double tap
    control.tap()


def test_a_nurse_is_told_to_retake_a_photo_and_then_sees_the_score(page, clinic_server, tmp_path):
    def photograph(button, path):
        with page.expect_file_chooser() as camera:
            page.get_by_role("button", name=button).tap()
        camera.value.set_files(path)

    cv2.imwrite(
        str(tmp_path / "blurred.jpg"), cv2.blur(cv2.imread(str(PHOTO), cv2.IMREAD_REDUCED_COLOR_4), (15, 15))
    )
    open_as(page, "dee", f"{clinic_server.origin}/photo")
    photograph("Take a photo", tmp_path / "blurred.jpg")
    photograph("Take it again", PHOTO)
    expect(page.locator("#photo-title")).to_have_text("Stored")
    [form] = (
        form for form in clinic_server.app_state.workspace.forms.find() if "photo" in form.pages[0].file
    )
    expect(page.locator("#result")).to_contain_text(f"{form.scores['total'].value:g}")
    assert_fits(page)
    assert_accessible(page)
    page.get_by_role("button", name="Menu").tap()
    page.get_by_role("button", name="Sign out").tap()
    page.wait_for_url("**/sign-in")


def test_doubts_are_settled_by_touch_and_a_change_needs_a_reason(page, clinic_server):
    workspace, accept = clinic_server.app_state.workspace, page.get_by_role("button", name="Accept")
    form = form_of(workspace, "MARKS").id
    open_as(page, "ada", f"{clinic_server.origin}/")
    at_card(page, "1. ")
    answer = page.locator(".stage > .picture .pointed").bounding_box()
    assert 0 <= answer["x"] < answer["x"] + answer["width"] <= WIDTH and answer["width"] > 0.7 * WIDTH
    tap(page, page.locator(".choice", has_text="Pleased"))
    accept.dblclick()  # the second must not accept the next card
    at_card(page, "2. ")
    for left in range(12, 0, -1):
        expect(page.locator("#queue[aria-busy=false] .card")).to_be_visible()
        assert_fits(page)
        if left > 1:
            page.locator("#skip").tap()
    assert [(entry.by, entry.item) for entry in workspace.history()] == [("Ada", "q1")]

    page.goto(f"{clinic_server.origin}/forms/{form}")
    assert_fits(page)
    page.get_by_role("button", name="1. Home").tap()
    tap(page, page.locator(".choice", has_text="Terrible"))
    accept.tap()
    change = {"kind": "answer", "form": form, "item": "q1", "codes": ["1"], "seen": workspace.version}
    unexplained = page.request.post(
        f"{clinic_server.origin}/api/decide", data=change, headers={"Origin": clinic_server.origin}
    )
    assert unexplained.status == 400 and workspace.forms.get(form).items["q1"].codes == ("6",)
    page.get_by_role("button", name="A mistake in review").tap()
    expect(page.locator(".answers")).to_contain_text("Terrible")
    page.goto(f"{clinic_server.origin}/audit")
    expect(page.locator("table")).to_contain_text("A mistake in review")
    for path in ("/patients?subject=007001", "/forms", "/scan", "/unread"):
        page.goto(clinic_server.origin + path)
        assert_fits(page)


def test_an_open_page_shows_a_new_alert_and_a_chart_can_be_read(page, clinic_server, tmp_path):
    open_as(page, "dee", f"{clinic_server.origin}/patients?subject=007001")
    label = page.locator(".chart:visible text", has_text="112").first
    assert label.bounding_box()["height"] >= 10
    assert_fits(page)
    page.get_by_role("button", name="Menu").tap()
    expect(page.locator("#alerts")).to_be_hidden()
    alarming = Paper("zed", serial="ALERT", template=alerting_template(tmp_path), answers={"q9": sure("1")})
    feed(clinic_server.app_state.workspace, "other-desk.pdf", alarming)
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")  # spares the wait for the timer
    expect(page.locator("#alerts:visible .count")).to_have_text("1")
    assert page.request.get(f"{clinic_server.origin}/api/scans").json()["alerts"] == 1
    page.context.clear_cookies()
    assert page.request.get(f"{clinic_server.origin}/api/session").json()["alerts"] == 0


def test_the_banner_of_an_open_list_follows_the_alerts(page, clinic_server, tmp_path):
    open_as(page, "dee", f"{clinic_server.origin}/patients")
    banner = page.locator("#unseen-alerts")
    expect(banner).to_be_hidden()
    alarming = Paper("zed", serial="ALERT", template=alerting_template(tmp_path), answers={"q9": sure("1")})
    feed(clinic_server.app_state.workspace, "other-desk.pdf", alarming)
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(banner).to_be_visible()
    expect(banner).to_contain_text("1 form with an alert")


def test_a_role_changes_only_with_the_admin_s_password(page, clinic_server):
    def choose(password):
        role.select_option("admin")
        page.get_by_label("Your own password").fill(password)
        page.get_by_role("button", name="Confirm").tap()

    open_as(page, "ada", f"{clinic_server.origin}/settings/accounts")
    role = page.get_by_label("Role of Dee", exact=True)
    choose("a guess")
    expect(page.locator("#toast")).to_contain_text("not your password")
    expect(role).to_have_value("desk")
    with page.expect_navigation():
        choose(PASSWORD)
    expect(role).to_have_value("admin")
