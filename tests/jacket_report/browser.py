"""A page in Chromium, on screen and on paper."""

import base64
import re
import shutil
import unicodedata
import zlib
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.common.by import By

PAPER_INCHES = {"A4": (8.27, 11.69), "Letter": (8.5, 11)}


@contextmanager
def opened(path):
    options = webdriver.ChromeOptions()
    for flag in (
        "--headless",
        "--no-sandbox",  # which needs rights that a container lacks
        "--disable-dev-shm-usage",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--autoplay-policy=no-user-gesture-required",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(
        options, webdriver.ChromeService(shutil.which("chromedriver"))
    ) as browser:
        browser.get(path.as_uri())
        yield browser


def text_of(page, selector):
    return [element.text for element in page.find_elements(By.CSS_SELECTOR, selector)]


def printed(page, paper):
    """The text of each sheet. It has no white space, which a PDF need not keep."""
    width, height = PAPER_INCHES[paper]
    answer = page.execute_cdp_cmd("Page.printToPDF", {"paperWidth": width, "paperHeight": height})
    pdf = base64.b64decode(answer["data"])
    objects = dict(re.findall(rb"(\d+) 0 obj\n(.*?)\nendobj\n", pdf, re.S))
    return [
        _text(each, objects) for each in objects.values() if each.startswith(b"<</Type /Page\n")
    ]


def _text(sheet, objects):
    """Just enough of PDF for what Chromium writes: glyph numbers, and each font's table of them."""
    fonts = {
        name: _characters(_stream(objects[number], b"ToUnicode", objects))
        for name, number in re.findall(rb"/(F\d+) (\d+) 0 R", sheet)
    }
    text, content = "", _stream(sheet, b"Contents", objects)
    for name, glyphs in re.findall(rb"/(F\d+) \S+ Tf|<(\w+)> Tj", content):
        if name:
            font = fonts[name]
        width = len(next(iter(font)))
        text += "".join(
            font.get(glyphs[at : at + width], "") for at in range(0, len(glyphs), width)
        )
    return "".join(unicodedata.normalize("NFKC", text).split())  # which undoes ligatures


def _stream(owner, key, objects):
    (number,) = re.findall(rb"/%s (\d+) 0 R" % key, owner)
    return zlib.decompressobj().decompress(objects[number].partition(b"stream\n")[2])


def _characters(table):
    characters = {}
    rows = re.findall(rb"^<(\w+)>(?: <(\w+)>)? <(\w+)>$", table.partition(b"endcodespace")[2], re.M)
    for first, last, code in rows:
        for step in range(int(last or first, 16) - int(first, 16) + 1):
            utf16 = (int(code, 16) + step).to_bytes(len(code) // 2)
            characters[b"%0*X" % (len(first), int(first, 16) + step)] = utf16.decode("utf-16-be")
    return characters
