"""The page at `/docs`, in a real browser."""

from playwright.async_api import async_playwright

from tests.support import find_chromium


async def test_the_page_works_under_its_policy_and_fetches_nothing_from_outside(app, listen):
    origin, asked, complaints = f"http://{await listen(app)}", [], []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=find_chromium())
        page = await browser.new_page()
        page.set_default_timeout(120_000)
        page.on("request", lambda request: asked.append(request.url))
        page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        await page.goto(f"{origin}/docs")
        await page.locator('[data-path="/api/v1/auth/token"]').click()
        await page.get_by_role("button", name="Try it out").wait_for()
        await browser.close()
    assert all(url.startswith((origin, "data:")) for url in asked)
    assert complaints == []
