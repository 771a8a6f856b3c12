"""The system's Chromium, with no traffic of its own."""

import contextlib

from playwright.async_api import async_playwright

from tests.support import program

_QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --disable-gpu"


@contextlib.asynccontextmanager
async def chromium():
    path = program("chromium")
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(executable_path=path, args=_QUIET.split()) as browser,
    ):
        yield browser
