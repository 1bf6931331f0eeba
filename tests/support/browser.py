from playwright.sync_api import expect

from tests.support import PASSWORD

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# Without a graphics card, animations and their stand-in renderer take most of a test's time.
QUIET += ["--disable-software-rasterizer", "--disable-gpu-compositing", "--force-prefers-reduced-motion"]
expect.set_options(timeout=60_000)


def launch(playwright, path):
    return playwright.chromium.launch(executable_path=path, args=QUIET)


def open_page(browser, address, username, complaints, password=PASSWORD, width=1440):
    """Signs in, unless `username` is None. Script errors and requests to other hosts go into `complaints`."""
    page = browser.new_context(base_url=address, viewport={"width": width, "height": 900}).new_page()
    page.set_default_timeout(60_000)
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("console", lambda note: "Content Security" in note.text and complaints.append(note.text))
    page.on("response", lambda answer: answer.status >= 500 and complaints.append(f"{answer.status} {answer.url}"))
    page.on("request", lambda asked: asked.url.startswith((address, "blob:", "data:")) or complaints.append(asked.url))
    if username:
        page.goto("/login/")
        page.get_by_label("Username").fill(username)
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Sign in", exact=True).click()
        page.wait_for_url(lambda url: "/login/" not in url)
    return page


def settle(page):
    """Waits until no job is shown as running and every chart is drawn."""
    expect(page.locator("[data-job], [data-chart]:not([data-drawn])")).to_have_count(0)
    page.wait_for_load_state()
    expect(page.locator("[data-job], [data-chart]:not([data-drawn])")).to_have_count(0)
