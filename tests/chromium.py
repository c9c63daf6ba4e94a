"""Drive the review page in a headless Chromium, for the tests, its benchmark and its picture."""

import os
import shutil
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
DRIVER = shutil.which("chromedriver")
ABSENT = "" if BROWSER and DRIVER else "Chromium and chromedriver must be on the PATH"
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server"""


class Reader:
    """Does to a page what a reader can, and waits until the traces are drawn."""

    def __init__(self, driver):
        self.driver = driver

    def wait(self, condition):
        return WebDriverWait(self.driver, 30, 0.01).until(lambda _: condition())

    def settle(self):
        self.driver.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")
        self.wait(lambda: self.find("#traces").get_attribute("aria-busy") == "false")

    def open(self, path):
        self.driver.get(path.resolve().as_uri())
        self.settle()
        return self

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def click(self, selector):
        self.find(selector).click()
        self.settle()

    def press(self, *keys):
        self.find("body").send_keys(*keys)
        self.settle()

    def choose(self, **menus):
        for name, value in menus.items():
            Select(self.find(f"#{name}")).select_by_value(str(value))
        self.settle()

    def value(self, name):
        return self.find(f"#{name}").get_property("value")

    def go_to(self, time):
        self.driver.execute_script("arguments[0].select()", self.find("#time"))
        self.find("#time").send_keys(f"{time}\n")
        self.settle()

    def errors(self):
        return [entry["message"] for entry in self.driver.get_log("browser")]


@contextmanager
def chromium(width=1500, height=950, downloads=None):
    """Yield a Reader with a window whose inside has this size."""
    if ABSENT:
        raise RuntimeError(f"{ABSENT}.")
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses root
    for flag in FLAGS.split() + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    if downloads is not None:
        options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    # With the driver's path given, Selenium looks for nothing on the network.
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        yield Reader(driver)
