"""Chromium on the page."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from support.common import eventually
from support.tcp import HOST

FLAGS = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--disable-quic", "--no-proxy-server",
         f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}",
         "--disable-dev-shm-usage", *["--no-sandbox"] * (os.geteuid() == 0)]

CLICK = """const [selector, text] = arguments;
const target = [...document.querySelectorAll(selector)].find(each => each.textContent === text);
if (!target) return false;
target.scrollIntoView({block: "center"});
const {x, y, width, height} = target.getBoundingClientRect();
const hit = document.elementFromPoint(x + width / 2, y + height / 2);
if (hit === target) target.click();
return hit === target;"""


class Browser:
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        for flag in FLAGS:
            options.add_argument(flag)
        self.driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")),
                                       options=options)
        self.run = self.driver.execute_script

    def open(self, web, width=1280, height=800, scheme="light"):
        order = self.driver.execute_cdp_cmd
        order("Network.enable", {})
        order("Network.setExtraHTTPHeaders", {"headers": web.headers})
        order("Emulation.setDeviceMetricsOverride",
              dict(width=width, height=height, deviceScaleFactor=1, mobile=False))
        order("Emulation.setEmulatedMedia",
              {"features": [{"name": "prefers-color-scheme", "value": scheme}]})
        self.driver.get(web.url)
        self.await_text("#link", "Live")

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def text(self, selector):
        """What can be seen of it."""
        return self.run("const e = document.querySelector(arguments[0]);"
                        "return e.checkVisibility() ? e.innerText : ''", selector)

    def await_text(self, selector, text):
        try:
            eventually(lambda: text in self.text(selector))
        except AssertionError:
            raise AssertionError(f"{text!r} is not in {self.text(selector)!r}") from None

    def rows(self, tab="points"):
        return self.run("return [...document.querySelectorAll(arguments[0])].map(row =>"
                        "[...row.cells].map(cell => cell.innerText.trim().split('\\n')))",
                        f"#{tab}-table tbody tr")

    def row(self, point):
        """Its value, quality and claim, each with its small print."""
        return next((row[1] + row[3] + row[4] for row in self.rows() if row[0][0] == point), None)

    def click(self, selector, text):
        """Aims and clicks in one step: a finding that comes or goes moves all that is below it."""
        eventually(lambda: self.run(CLICK, selector, text))

    def choose(self, point):
        self.click("#points-table button", point)
        eventually(lambda: self.text("#name") == point)

    def errors(self):
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["level"] in ("SEVERE", "WARNING")]

    def close(self):
        self.driver.quit()
