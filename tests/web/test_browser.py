import os
import shutil
import subprocess
import sys

import httpx
import pytest
from conftest import free_port, lacking
from deliveries import curves, write


@pytest.fixture
def address():
    port = free_port()
    with subprocess.Popen(
        [sys.executable, "-m", "soildb", "serve", "--port", str(port)], stdout=subprocess.PIPE
    ) as server:
        try:
            server.stdout.readline()
            httpx.get(f"http://127.0.0.1:{port}/", timeout=60, trust_env=False)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def test_a_delivery_in_the_browser(request):
    chromium = os.environ.get("SOILDB_CHROMIUM") or shutil.which("chromium")
    if not chromium:
        lacking("Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    address = request.getfixturevalue("address")
    name = "<script>document.title='taken'</script>"
    folder = write("d", faulty=curves(soils=1, cu=0.5), good=curves(name, soils=2))
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        requested = []
        page.on("request", lambda each: requested.append(each.url))
        expect.set_options(timeout=60_000)
        for file, words in (("faulty.csv", "0.5 cannot be"), ("good.csv", "No errors")):
            page.goto(f"{address}/upload")
            page.set_input_files("input[type=file]", folder / file)
            page.get_by_role("button", name="Check the files").press("Enter")
            expect(page.locator("main")).to_contain_text(words)
        page.get_by_role("button", name="Accept and refit").press("Enter")
        page.get_by_role("link", name="version 1").first.press("Enter")
        page.get_by_label("Reason").fill("Reviewed")
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_contain_text("approved")
        page.goto(f"{address}/specimens")
        page.get_by_role("link", name=f"{name}0-50").click()
        expect(page.locator("h1")).to_contain_text(name)
        assert page.title() != "taken"
        assert all(url.startswith((address, "data:")) for url in requested)
        page.get_by_label("Reason").fill("Leak")
        page.keyboard.press("Enter")
        expect(page.locator("main")).to_contain_text("Withdrew 1 test,")
