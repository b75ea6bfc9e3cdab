"""Headless Chromium, started so that it makes no requests of its own."""

import shutil
from contextlib import contextmanager

NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = (
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
)  # fmt: skip


def find_browser():
    return next(filter(None, map(shutil.which, NAMES)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=FLAGS)
        yield browser
        browser.close()


class Tab:
    """A report in the browser, with what it logged or requested in `problems`."""

    def __init__(self, browser, path, width=1280, **options):
        self.problems = []
        self.page = page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        page.on("console", lambda message: self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(error.stack))
        page.on("request", self._requested)
        self._address = path.as_uri()
        page.goto(self._address)

    def _requested(self, request):
        if request.url != self._address and not request.url.startswith(("data:", "blob:")):
            self.problems.append(f"requested {request.url}")

    def choose(self, **labels):
        self._wait("draw")
        for name, label in labels.items():
            if self.text(f"#choose-{name} option:checked") != label:
                self.page.select_option(f"#choose-{name}", label=label)
                self._wait("draw")
                assert self.text(f"#choose-{name} option:checked") == label
        return self

    def drawn(self):
        self._wait("drawn")
        return self

    def _wait(self, state):
        self.page.wait_for_selector(f"body[data-state^={state}]", timeout=120_000)

    def text(self, selector):
        return self.page.locator(selector).text_content()

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def table(self, selector):
        """Each row's cells as they are shown, by the first line of its first."""
        rows = self.page.locator(f"{selector} tbody tr:not(.why)").evaluate_all(
            "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
        )
        return {row[0].split("\n")[0]: row[1:] for row in rows}

    def traces(self, card):
        traces = self.page.locator(f"#{card} .chart").evaluate("node => node.figure.traces")
        return {trace.get("name"): trace for trace in traces}
