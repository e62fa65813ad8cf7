# SPDX-License-Identifier: GPL-3.0-or-later
"""Chromium, with no window."""

import os
import shutil
from contextlib import contextmanager

from helpers import wait_until

FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking"
    " disable-component-update disable-sync hide-scrollbars"
).split()


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, url, width=1280, height=900):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        self.driver.get(url)
        wait_until(lambda: self.text("#banner"))

    def evaluate(self, expression, *arguments):
        return self.driver.execute_script(f"return {expression}", *arguments)

    def text(self, selector):
        return self.evaluate("document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def count(self, selector):
        return self.evaluate("document.querySelectorAll(arguments[0]).length", selector)

    def click(self, selector):
        self.driver.find_element("css selector", selector).click()

    def errors(self):
        """Of its scripts, and of what the content security policy has refused."""
        return [each for each in self.driver.get_log("browser") if each["source"] != "network"]


@contextmanager
def chromium():
    from selenium import webdriver  # which only the slow tests install

    options = webdriver.ChromeOptions()
    for flag in (*FLAGS, *["no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(f"--{flag}")
    service = webdriver.chrome.service.Service(shutil.which("chromedriver"))
    with webdriver.Chrome(options=options, service=service) as driver:
        yield Page(driver)
