import pytest
from playwright.sync_api import expect

from tests.browser.actions import (
    beats,
    card,
    downloaded_rows,
    exported_rows,
    panel,
    press,
    send,
    shown,
)
from tests.end_to_end.server import SECRET, ForkedServer


@pytest.fixture(scope="module")
def guarded():
    with ForkedServer(secret=SECRET) as server, server.http(server.token("admin")) as api:
        send(api, "mine", beats(300))
        send(api, "theirs", beats(300))
        yield server


def enter_token(page, token):
    page.get_by_role("dialog").get_by_label("Token", exact=True).fill(token)
    press(page, "Use token")


def test_the_page_comes_back_after_a_restart_and_forgets_what_is_gone(page):
    with ForkedServer() as server, server.http() as api:
        send(api, "kept", beats(600), step=100)
        send(api, "gone", beats(300))
        page.goto(server.url)
        expect(page.locator(".card")).to_have_count(2)
        server.kill()
        expect(page.get_by_role("alert")).to_contain_text("The server cannot be reached")
        expect(card(page, "kept")).to_contain_text("Unknown")
        expect(page).to_have_title("No connection · Sensors · livesampen")
        server.start()
        reading = send(api, "kept", beats(300, seed=1))
        expect(page.locator(".card .value")).to_have_text([shown(reading["sampen"])])
        expect(page.get_by_role("alert")).to_be_empty()


def test_a_token_is_asked_for_used_and_forgotten(page, guarded):
    page.goto(guarded.url)
    enter_token(page, "wrong")
    expect(page.get_by_role("dialog")).to_contain_text("The token is not valid for this server.")
    enter_token(page, guarded.token("read", sensors=["mine"]))
    expect(page.locator(".card h2")).to_have_text(["mine"])

    page.reload()
    card(page, "mine").click()
    assert len(downloaded_rows(page, "Sample entropy")) == 1
    press(page, "Export")
    assert [row["sensor"] for row in exported_rows(page)] == ["mine"]
    assert page.evaluate("localStorage.length") == 0
    press(page, "Apply")
    expect(panel(page, "Settings")).to_contain_text("This needs a token with scope admin.")

    press(page, "Token")
    press(page, "Forget token")
    expect(page.get_by_role("dialog")).to_be_visible()
    expect(page.locator(".value")).to_be_hidden()
    assert page.evaluate("sessionStorage.length") == 0


def test_a_token_that_expires_is_asked_for_again(page, guarded):
    page.goto(guarded.url)
    expect(page.get_by_role("dialog")).to_be_visible()
    enter_token(page, guarded.token("read", lifetime=1))
    expect(page.get_by_role("dialog")).to_contain_text("The token has expired.")
    page.get_by_label("Remember it").check()
    enter_token(page, guarded.token("read"))
    other_tab = page.context.new_page()
    other_tab.goto(guarded.url)
    expect(other_tab.locator(".card")).to_have_count(2)
