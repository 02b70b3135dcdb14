import os
import shutil
import subprocess

import psutil
import pytest


@pytest.fixture(autouse=True)
def nothing_is_left_running():
    yield
    assert [child for child in psutil.Process().children(recursive=True) if child.name().startswith("zoba")] == []


@pytest.fixture(scope="session")
def display():
    """A screen of our own, so that no window opens on the desktop."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool") and shutil.which("xclip")):
        pytest.skip("the window's tests need Xvfb, xdotool and xclip")
    reading, writing = os.pipe()
    words = ["Xvfb", "-displayfd", str(writing), "-screen", "0", "1280x720x24", "-noreset"]
    with subprocess.Popen(words, pass_fds=[writing], stderr=subprocess.DEVNULL) as server, open(reading) as number:
        os.close(writing)
        yield f":{number.readline().strip()}"
        server.terminate()


@pytest.fixture
def screen(display, monkeypatch, tmp_path):
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
