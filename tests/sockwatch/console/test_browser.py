"""The console in headless Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.sockwatch.console import small_site
from tests.sockwatch.console.serving import MARKUP, TOKEN, address, every_page

# Without these, Chromium calls its maker's servers.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
PATIENCE_MILLISECONDS = 60_000
CONTRAST = """element => {
    const luminance = colour => colour.match(/[\\d.]+/g).slice(0, 3)
        .map(value => ((value / 255 + 0.055) / 1.055) ** 2.4)
        .reduce((sum, value, i) => sum + value * [0.2126, 0.7152, 0.0722][i], 0.05);
    const text = luminance(getComputedStyle(element).color);
    return text / luminance(getComputedStyle(element.closest(".card")).backgroundColor);
}"""


@pytest.fixture(scope="module")
def browser(need):
    program = need("Chromium", shutil.which("chromium") or shutil.which("chromium-browser"))
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", *OFFLINE])


@pytest.fixture
def page(browser):
    """A test fails if a page has a script error, breaks its security policy or opens a dialog.

    Name it after a console of the test's own, so that it closes first.
    """
    complaints = []
    with browser.new_context() as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE_MILLISECONDS)
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        yield page
    # The sign-in page comes with status 401, which Chromium logs.
    assert [complaint for complaint in complaints if "status of 401" not in str(complaint)] == []


def test_every_page_fits_a_phone_and_loads_nothing_from_elsewhere(page, console, small, site):
    asked, widths = [], {}
    page.on("request", lambda request: asked.append(request.url))
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(f"{console.url}/?token={TOKEN}")
    addresses = [console.url + path for path in every_page(site)] + [small.url + p for p in small_site.PAGES]
    for page_address in addresses:
        assert page.goto(page_address).status == 200
        widths[page_address] = page.evaluate("document.documentElement.scrollWidth")
    assert [page_address for page_address, width in widths.items() if width > 375] == []
    assert all(url.startswith((console.url, small.url)) for url in asked)


def test_both_themes_are_readable_and_the_choice_is_kept(page, console, site):
    def contrasts():
        return [
            page.locator(f"#posts {part}").first.evaluate(CONTRAST) for part in (".post p", ".muted", "a")
        ]

    page.goto(f"{console.url}{address(site.evasion)}&token={TOKEN}")
    assert max(contrasts()) < 1 / 4.5  # dark on light, by WCAG's AA ratio
    page.emulate_media(color_scheme="dark")
    assert min(contrasts()) > 4.5
    page.get_by_role("button", name="Theme").click()
    page.reload()
    assert max(contrasts()) < 1 / 4.5


def test_pointing_at_a_habit_picks_it_out(page, console, site):
    page.goto(f"{console.url}{address(site.evasion)}&token={TOKEN}")
    page.locator(".habits mark").first.hover()
    picked = page.locator(".post mark.picked").count()
    assert (
        0 < picked == page.locator('.post mark[data-group="0"]').count() < page.locator(".post mark").count()
    )


def test_a_review_by_keyboard_alone(own_console, page):
    first, second = (row["case"] for row in own_console.api("cases", limit=2)["rows"])
    crumbs = page.locator(".crumbs")

    def press(*keys):
        page.wait_for_load_state()
        for key in keys:
            page.keyboard.press(key)

    page.goto(own_console.url)
    page.get_by_label("Token").fill(TOKEN)
    page.get_by_label("Your name").fill("Zoë")
    press("Enter")
    expect(page.locator("a.row").first).to_be_visible()
    press("j", "j", "Enter")
    expect(crumbs).to_contain_text(second["id"])
    press("k")
    expect(crumbs).to_contain_text(first["id"])

    page.get_by_label("Your name").press("Enter")  # must not press the first verdict
    press("Escape", "n")
    page.keyboard.type("click for jq")  # shortcuts, were they not in a note
    page.keyboard.insert_text(MARKUP)
    press("Escape", "c", "f", "Enter")
    expect(page.get_by_role("status")).to_contain_text("False alarm")
    press("u")
    expect(page.locator(".ruling")).to_contain_text("by Zoë")
    expect(page.locator(".ruling blockquote")).to_have_text(f"click for jq{MARKUP}")
    assert [line["action"] for line in own_console.audited()].count("verdict") == 1
    press("q")
    expect(page.get_by_role("heading", name="Queue")).to_be_visible()


def test_an_open_queue_announces_a_change(own_console, page, site):
    page.clock.install()
    page.goto(f"{own_console.url}/?token={TOKEN}")
    expect(page.locator("#changed")).to_be_hidden()
    own_console.verdict(case=site.ring.id, decision="false_alarm")
    page.clock.fast_forward(5000)
    expect(page.locator("#changed")).to_be_visible()


def test_leads_are_sorted_judged_and_made_a_known_group(own_small, page):
    page.goto(f"{own_small.url}/?token={TOKEN}")
    page.get_by_role("link", name="Leads").click()
    page.get_by_label("Order").select_option("ban")
    expect(page.locator("a.row").first).to_contain_text("flo2")
    page.locator("a.row").first.click()
    page.get_by_role("button", name="False alarm").click()
    expect(page.locator("h1")).to_contain_text("ed2")

    page.get_by_role("link", name="Queue").click()
    page.get_by_label("From").fill("2010-01-01")
    page.get_by_role("button", name="Filter").click()
    expect(page.locator("a.row")).to_have_count(2)
    page.get_by_role("link", name="Record a known group").click()
    page.get_by_label("Account ids").fill("ed\ned2\neditor")
    page.get_by_role("button", name="Record as one person").click()
    expect(page.locator("h1")).to_have_text("3 accounts known to be one person")
