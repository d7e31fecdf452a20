"""A page as Chromium leaves it."""

import os
import shutil
import subprocess

import pytest

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]


def in_browser(path):
    if not shutil.which("chromium"):
        (pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip)("needs chromium")
    browser = ["chromium", "--headless", "--no-sandbox", f"--user-data-dir={path.parent / 'profile'}", *_OFFLINE]
    command = [*browser, "--virtual-time-budget=5000", "--dump-dom", path.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
