import signal

from playwright.async_api import expect

from gateway.users import UserStore
from simulators.modbus_plc import ModbusPlc
from tests.browser import chromium
from tests.support import free_port, gateway_process, modbus_axis, modbus_device, sample_load, table, write_config

NAME = "<b>z</b> #1"
expect.set_options(timeout=30_000)


async def test_an_operators_day(tmp_path):
    port, complaints, requests = free_port(), [], []
    UserStore(tmp_path / "data").put("operator1", "operator", "right-horse")
    async with ModbusPlc() as plc, chromium() as browser:
        sample_load(plc)
        path = write_config(tmp_path, modbus_device(plc.port) + modbus_axis(f'"{NAME}"') + table("web", port=port))
        page = await browser.new_page(viewport={"width": 800, "height": 480})
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("request", lambda request: requests.append(request.url))
        tile, main = page.locator(".tile"), page.locator("main")

        async def confirm(**fields):
            for name, value in fields.items():
                await page.locator(f"dialog input[name={name}]").fill(value)
            await page.get_by_role("button", name="Confirm").click()

        with gateway_process(path) as gateway:
            await page.goto(f"http://127.0.0.1:{port}")
            await expect(tile).to_contain_text(f"{NAME}OKWorst-case stop163 mm")
            plc.set(6, 5.49)
            await expect(tile).to_contain_text("5.49 bar")
            await expect(tile).to_contain_text("WARNING")
            await page.get_by_role("link", name="Alarms").click()
            await page.get_by_role("button", name="Acknowledge").click()
            await confirm(user="operator1", password="right-horse")
            await confirm(comment="<i>seen</i>")
            await expect(main).to_contain_text("acknowledged by operator1 · <i>seen</i>")
            await page.get_by_role("link", name="History").click()
            await expect(main).to_contain_text("operator1: acknowledge. RELEASE_PRESSURE_LOW <i>seen</i>")
            await page.get_by_role("link", name="Devices").click()
            await expect(main).to_contain_text("a stopped PLC that keeps answering")
            await page.get_by_role("link", name="Overview").click()
            await tile.click()
            await expect(main).to_contain_text("Vendor's nominal figure77 mm")
            await page.get_by_role("link", name="What if").click()
            await page.get_by_label("Mass, kg").fill("110")
            await expect(main).to_contain_text("Worst-case stopcannot stop")
            await page.go_back()
            await expect(main).to_contain_text("163 mm")
            assert complaints == []
            for blow, state in ((signal.SIGSTOP, "UNKNOWN"), (signal.SIGCONT, "163 mm"), (signal.SIGKILL, "UNKNOWN")):
                gateway.send_signal(blow)
                await expect(tile).to_contain_text(state)
            await expect(page.get_by_text("No contact with the gateway")).to_be_visible()
            await expect(main).not_to_contain_text("163")
        with gateway_process(path):
            await expect(tile).to_contain_text("163 mm")
        assert [url for url in requests if not url.startswith(f"http://127.0.0.1:{port}/")] == []
