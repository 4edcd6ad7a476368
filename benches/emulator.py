"""The emulator's benchmarks. Each prints a Markdown table. `http` needs nginx and wrk, and `software` nginx."""

import argparse
import csv
import json
import re
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

ROUNDS = 3
BIG_TREE = """
topology:
  degree: 4
  link: { delay: 15ms }
  tiers:
    - { name: institutional, uplink: { hops: 3 } }
    - { name: regional, uplink: { hops: 3 } }
    - { name: national, uplink: { hops: 10 } }
emulation: { payload: sizes }
"""
POOL = """
topology:
  link: { delay: 5ms }
  tiers:
    - { name: edge, count: 64, uplink: { delay: 20ms } }
    - { name: shield, count: 16, uplink: { delay: 40ms } }
workload: { documents: 100000, zipf: 0.8, size: 10kB, total_rate: 1000/s, duration: 10s }
"""
NINE_NGINX = """
topology:
  link: { delay: 5ms }
  tiers:
    - { name: edge, uplink: { degree: 8, delay: 20ms } }
    - { name: shield, uplink: { delay: 40ms } }
cache: { software: nginx }
workload: { documents: 10000, zipf: 0.8, size: 10kB, total_rate: 1000/s, duration: 10s }
"""
# A new name for every request, so that each misses everywhere.
MISSES = """
n = os.time() * 1000000
request = function() n = n + 1; return wrk.format("GET", string.format("/bytes/10000/%.0f", n)) end
"""


def run(program: Path, folder: Path, scenario: str, *flags: str) -> dict[str, Any]:
    (folder / "s.yaml").write_text(scenario)
    command = [str(program), "run", "s.yaml", "--engine", "emulate", "--json", *flags]
    output = subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout
    result: dict[str, Any] = json.loads(output)["runs"][0]
    return result


@contextmanager
def running(command: list[Any], folder: Path) -> Iterator["subprocess.Popen[str]"]:
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


def first_leaf(up: "subprocess.Popen[str]") -> str:
    """Waits until `cachetree up` has printed its variables."""
    assert up.stdout
    exports = {}
    for line in up.stdout:
        if found := re.match(r'export (\w+)="(.*)"', line):
            exports[found[1]] = found[2]
        if "CACHETREE_CLUSTER" in exports:
            break
    return exports["CACHETREE_URL"]


def bandwidth(program: Path, folder: Path) -> None:
    """All flows start at once, and together hold two seconds of the hop's rate."""
    cases = [(flows, delay) for flows in (1, 10, 1000) for delay in (0, 100)]
    print("| rate |", " | ".join(f"{flows:,} at {delay} ms" for flows, delay in cases), "|")
    print("|---" * (len(cases) + 1) + "|")
    for megabits in (1, 10, 100, 1000):
        cells = []
        for flows, delay in cases:
            size = megabits * 250_000 // flows
            (folder / "t.csv").write_text("time,id,size\n" + "".join(f"0,{n},{size}\n" for n in range(flows)))
            node = f"{{ name: a, cache: none, uplink: {{ delay: {delay}ms, bandwidth: {megabits}Mbit/s }} }}"
            run(program, folder, f"topology: {{ nodes: [{node}] }}\nworkload: {{ trace: t.csv }}", "--requests=r.csv")
            with (folder / "r.csv").open() as rows:
                end = max(float(row["connection_ms"]) + float(row["transmission_ms"]) for row in csv.DictReader(rows))
            cells.append(f"{size * flows * 8 / (end - 4 * delay) / 1000 / megabits:.1%}")
        print(f"| {megabits:,} Mbit/s |", " | ".join(cells), "|")


@contextmanager
def nginx_chain(folder: Path, stores: bool) -> Iterator[str]:
    """An origin and two proxies, one worker each, with their caches in memory."""
    with ExitStack() as stack:
        above = None
        for _ in range(3):
            home = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm")))
            home.chmod(0o777)
            (home / "body").write_bytes(bytes(10_000))
            with socket.create_server(("127.0.0.1", 0)) as free:
                port = free.getsockname()[1]
            shared, location = "open_file_cache max=16;", f"root {home}; expires 1y; try_files /body =404;"
            if above:
                shared = (
                    f"upstream up {{ server 127.0.0.1:{above}; keepalive 128; keepalive_requests 1000000; }} "
                    f"proxy_cache_path {home}/cache keys_zone=zone:64m max_size=100m use_temp_path=off;"
                )
                location = 'proxy_pass http://up; proxy_http_version 1.1; proxy_set_header Connection "";'
                location += " proxy_buffer_size 16k; proxy_buffers 8 16k;" + (" proxy_cache zone;" if stores else "")
            kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
            (home / "conf").write_text(
                f"daemon off; worker_processes 1; pid {home}/pid; error_log stderr; events {{}} "
                f"http {{ access_log off; keepalive_requests 1000000; {shared} "
                + "".join(f"{kind}_temp_path {home}/{kind}; " for kind in kinds)
                + f"server {{ listen 127.0.0.1:{port}; location / {{ {location} }} }} }}"
            )
            server = stack.enter_context(running(["nginx", "-e", "stderr", "-c", home / "conf"], folder))
            while not (home / "pid").exists():
                assert server.poll() is None, "nginx did not start"
                time.sleep(0.01)
            above = port
        yield f"http://127.0.0.1:{above}"


def wrk(url: str, folder: Path, misses: bool) -> float:
    (folder / "misses.lua").write_text(MISSES)
    command = ["wrk", "-t1", "-c64", "-d4s", *(["-s", "misses.lua"] if misses else []), f"{url}/bytes/10000/a"]
    output = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    assert "Non-2xx" not in output and "Socket errors" not in output, output
    return float(output.split("Requests/sec:")[1].split()[0])


def http(program: Path, folder: Path) -> None:
    print("| work | nginx | cachetree | ratio |\n|---|---|---|---|")
    scenario = "topology: { nodes: [{ name: a }, { name: b, parent: a }] }\ncache: { capacity: 100MB }"
    (folder / "s.yaml").write_text(scenario)
    cases = [("all hits", False, True), ("all misses", True, True), ("all misses, nginx storing nothing", True, False)]
    for name, misses, stores in cases:
        theirs, ours = [], []
        for _ in range(ROUNDS):
            with nginx_chain(folder, stores) as url:
                theirs.append(wrk(url, folder, misses))
            with running([program, "up", "s.yaml"], folder) as up:
                ours.append(wrk(first_leaf(up), folder, misses))
        peer, own = statistics.median(theirs), statistics.median(ours)
        print(f"| {name} | {peer:,.0f} req/s | {own:,.0f} req/s | {own / peer:.2f} |")


def proportional_memory(parent: int) -> list[int]:
    """The PSS of each child of `parent`, in bytes."""
    tasks = Path(f"/proc/{parent}/task").glob("*/children")
    rollups = (Path(f"/proc/{pid}/smaps_rollup").read_text() for task in tasks for pid in task.read_text().split())
    return [1024 * int(rollup.split("Pss:")[1].split()[0]) for rollup in rollups]


def start(program: Path, folder: Path) -> None:
    """Live clusters, whose nodes serve HTTP besides all that those of a run do."""
    print("| processes | up after | PSS of an idle node |\n|---|---|---|")
    for degree in (2, 3, 4):
        (folder / "s.yaml").write_text(BIG_TREE)
        began = time.monotonic()
        command = [program, "up", "s.yaml", f"--set=topology.degree={degree}", "--set=emulation=null"]
        with running(command, folder) as up:
            first_leaf(up)
            took, memory = time.monotonic() - began, proportional_memory(up.pid)
        print(f"| {len(memory):,} | {took:.1f} s | {statistics.mean(memory) / 1e6:.2f} MB |")


def tree(program: Path, folder: Path) -> None:
    print("| processes | scheme | requests | mean time | mean lag | p99 lag | verdict |\n" + "|---" * 7 + "|")
    for processes, rate in (("per-cache", 1000), ("2", 10_000)):
        for scheme in ("hierarchical", "distributed", "hybrid-4"):
            workload = f"workload: {{ documents: 250000000, zipf: 1, total_rate: {rate}/s, duration: 10s }}"
            flags = (f"--scheme={scheme}", f"--set=emulation.processes={processes}")
            result = run(program, folder, BIG_TREE + workload, *flags)
            lag, verdict = result["fidelity"]["lag_ms"], result["fidelity"]["verdict"]
            times = f"{result['total_ms']['mean']:.0f} ms | {lag['mean']:.2f} ms | {lag['p99']:.1f} ms"
            print(f"| {result['processes']:,} | {scheme} | {rate:,}/s | {times} | {verdict} |")


def pool(program: Path, folder: Path) -> None:
    """Each of 64 edges hashes over all 16 parents, with real bytes."""
    judge(run(program, folder, POOL))


def software(program: Path, folder: Path) -> None:
    """Eight nginx edges below an nginx shield: how soon they serve, and a run through them."""
    (folder / "s.yaml").write_text(NINE_NGINX)
    began = time.monotonic()
    with running([program, "up", "s.yaml"], folder) as up:
        first_leaf(up)
        print(f"up after {time.monotonic() - began:.2f} s\n")
    judge(run(program, folder, NINE_NGINX))


def judge(result: dict[str, Any]) -> None:
    """Prints a run's lag, and fails unless its verdict is `ok`."""
    lag, verdict = result["fidelity"]["lag_ms"], result["fidelity"]["verdict"]
    print("| processes | requests | mean time | mean lag | p99 lag | verdict |\n" + "|---" * 6 + "|")
    times = f"{result['total_ms']['mean']:.0f} ms | {lag['mean']:.2f} ms | {lag['p99']:.1f} ms"
    print(f"| {result['processes']:,} | {result['requests']:,} | {times} | {verdict} |")
    if verdict != "ok":
        raise SystemExit(f"the verdict is `{verdict}`, not `ok`")


def main() -> None:
    benchmarks: dict[str, Callable[[Path, Path], None]] = {
        it.__name__: it for it in (bandwidth, http, pool, software, start, tree)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="a release build of cachetree")
    parser.add_argument("benchmark", choices=benchmarks, nargs="+")
    arguments = parser.parse_args()
    for name in arguments.benchmark:
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[name](arguments.program.resolve(), Path(folder))
        print()


if __name__ == "__main__":
    main()
