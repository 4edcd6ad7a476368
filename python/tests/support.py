"""What the tests have in common."""

import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path

TREE = "topology: { tiers: [{ name: edge }, { name: shield }] }\n"
SMALL = TREE + "schemes: [edge-only, hierarchical]\nworkload: { documents: 50, rate: 20/s, duration: 10s }\n"


def get(url: str) -> bytes:
    """Goes past any proxy that the environment names."""
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as response:
        body: bytes = response.read()
        return body


def python(code: str) -> subprocess.Popen[str]:
    """Another interpreter, in a process group of its own."""
    pipe = subprocess.PIPE
    command = [sys.executable, "-u", "-c", code]
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True, start_new_session=True)


def is_running(pid: int) -> bool:
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] not in "ZX"
    except OSError:
        return False


def descendants(pid: int) -> list[int]:
    children: dict[int, list[int]] = {}
    for process in Path("/proc").glob("[0-9]*"):
        try:
            parent = int((process / "stat").read_bytes().rpartition(b") ")[2].split()[1])
        except OSError:
            continue
        children.setdefault(parent, []).append(int(process.name))
    found = list(children.get(pid, []))
    for child in found:
        found.extend(children.get(child, []))
    return found


def wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "still not so after a minute"
        time.sleep(0.02)
