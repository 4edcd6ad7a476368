#!/usr/bin/env python3
"""Measures the simulator, and prints Markdown tables.

Times are CPU seconds, so other work on the machine matters little.
It needs `pip install libcachesim numpy`, and a release build of cachetree.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import libcachesim  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np

REQUESTS = 5_000_000
OBJECTS = 1_000_000
POLICIES = {"lru": "LRU", "sieve": "Sieve", "s3-fifo": "S3FIFO", "gdsf": "GDSF"}
DAY_SCHEMES = ["hierarchical", "distributed", "hybrid-4"]
MEMORY_LIMIT_BYTES = 14e9

Json = dict[str, Any]
Row = list[str]


@dataclass
class Measured:
    run: Json
    seconds: float
    peak_bytes: int


@dataclass
class Cachetree:
    binary: Path
    folder: Path
    repeats: int

    def run(self, scenario: Json, engine: str = "simulate", piped: Iterable[bytes] = ()) -> Measured:
        """Measures the whole process, the reading of any trace included. `piped` is its standard input."""
        path, output = self.folder / "scenario.yaml", self.folder / "results.json"
        path.write_text(json.dumps(scenario))
        command = [str(self.binary), "run", str(path), "--engine", engine, "--json"]
        with output.open("wb") as stdout, tempfile.TemporaryFile("w+") as stderr:
            child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, stderr=stderr)
            threading.Thread(target=write_all, args=(child.stdin, piped), daemon=True).start()
            peak_bytes = 0
            while (ended := os.wait4(child.pid, os.WNOHANG))[0] == 0:
                peak_bytes = max(peak_bytes, peak_resident_bytes(child.pid))
                if peak_bytes > MEMORY_LIMIT_BYTES:
                    child.kill()
                    sys.exit(f"stopped at {MEMORY_LIMIT_BYTES / 1e9:.0f} GB")
                time.sleep(0.01)
            _, child.returncode, usage = ended
            if child.returncode != 0:
                stderr.seek(0)
                sys.exit(f"cachetree failed: {stderr.read()}")
        run = json.loads(output.read_text())["runs"][0]
        return Measured(run, usage.ru_utime + usage.ru_stime, peak_bytes)

    def best(self, scenario: Json) -> Measured:
        return fastest(self.run(scenario) for _ in range(self.repeats))


def fastest(runs: Iterable[Measured]) -> Measured:
    return min(runs, key=lambda it: it.seconds)


def write_all(file: IO[bytes], parts: Iterable[bytes]) -> None:
    with file:
        file.writelines(parts)


def peak_resident_bytes(pid: int) -> int:
    """The peak that `wait4` tells would include this script's own memory."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return sum(int(line.split()[1]) * 1024 for line in lines if line.startswith("VmHWM"))


def heavy_tailed_csv(lines: int, documents: int) -> Iterator[bytes]:
    """A day of requests with Zipf 0.8, for sizes that are Pareto with index 1.2, from 2 kB to 1 GB."""
    random, step = np.random.default_rng(1), 100_000
    digits = np.frombuffer("".join(f"{n:04}" for n in range(10_000)).encode(), "V4")
    layout = [("time", "V4", 2), ("path", "S4"), ("id", "V4", 3), ("comma", "S1"), ("size", "V4", 3), ("end", "S1")]
    rows = np.zeros(step, dtype=layout)
    rows["path"], rows["comma"], rows["end"] = b",/d/", b",", b"\n"
    yield b"time,url,size\n"
    for start in range(0, lines, step):
        ranks = ((1 + random.random(step) * (documents**0.2 - 1)) ** 5).astype(np.uint64)
        chances = (ranks * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(11)) / 2.0**53
        sizes = np.minimum(2000 * (1 - chances) ** (-1 / 1.2), 1e9).astype(np.uint64)
        for column, values in [
            ("time", np.arange(start, start + step) * 86_400 // lines),
            ("id", ranks),
            ("size", sizes),
        ]:
            for group in range(rows[column].shape[1]):
                rows[column][:, -1 - group] = digits[values // 10_000**group % 10_000]
        yield rows.tobytes()


def write_traces(folder: Path) -> int:
    """Writes one Zipf trace in both formats. Returns a tenth of its distinct bytes."""
    random = np.random.default_rng(1)
    weights = np.cumsum(np.arange(1, OBJECTS + 1) ** -0.8)
    picks = np.searchsorted(weights, random.random(REQUESTS) * weights[-1])
    # Ids are scattered, as in real traces, so that neither side can index an array by them.
    ids = random.choice(1 << 40, OBJECTS, replace=False)
    sizes = random.lognormal(8.7, 1.0, OBJECTS).astype(np.uint32) + 1
    layout = [("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")]
    records = np.zeros(REQUESTS, dtype=layout)
    records["time"] = np.arange(REQUESTS) // 1000
    records["id"], records["size"], records["next"] = ids[picks], sizes[picks], -1
    records.tofile(folder / "trace.oracleGeneral")
    with (folder / "trace.csv").open("w") as csv:
        csv.write("time,id,size\n")
        for part in np.array_split(records, 50):
            csv.writelines(f"{at},{key},{size}\n" for at, key, size, _ in part.tolist())
    return int(sizes[np.unique(picks)].sum()) // 10


def run_peer(trace: Path, policy: str, capacity: int) -> tuple[float, float]:
    """libCacheSim's CPU seconds, without Python's start, and its miss ratio."""
    start = time.process_time()
    options = libcachesim.ReaderInitParam()
    kind = libcachesim.TraceType.ORACLE_GENERAL_TRACE
    if trace.suffix == ".csv":
        kind = libcachesim.TraceType.CSV_TRACE
        options.has_header = options.has_header_set = options.obj_id_is_num_set = True
        options.time_field, options.obj_id_field, options.obj_size_field = 1, 2, 3
    # Its default table has 16 million buckets, which slows it down on a cache of this size.
    cache = getattr(libcachesim, POLICIES[policy])(capacity, hashpower=20)
    misses, _ = cache.process_trace(libcachesim.TraceReader(str(trace), kind, options))
    return time.process_time() - start, misses


def tiers(degree: int, hops: int, *names: str) -> Json:
    below = [{"name": name, "uplink": {"hops": hops}} for name in names[:-1]]
    return {"degree": degree, "tiers": [*below, {"name": names[-1]}]}


def twenty_caches(capacity: int, requests: int = REQUESTS) -> Json:
    """16 leaves under 4 parents. Each tier has `capacity` in all."""
    parents = [{"name": f"parent-{index}", "cache": {"capacity": f"{capacity // 4}B"}} for index in range(4)]
    leaves = [{"name": f"leaf-{index}", "parent": f"parent-{index // 4}"} for index in range(16)]
    workload = {"documents": OBJECTS, "total_rate": "1000/s"}
    link = {"delay": "2ms", "bandwidth": "1Gbit/s"}
    return {
        "topology": {"link": link, "nodes": parents + leaves},
        "cache": {"capacity": f"{capacity // 16}B"},
        "workload": {**workload, "duration": f"{requests // 1000}s"},
    }


def wide_tree(leaves: int, documents: int, requests: int) -> Json:
    """Leaves of 1,000 objects in groups of four, under one parent."""
    return {
        "topology": {**tiers(leaves, 1, "leaf", "parent"), "link": {"delay": "2ms", "bandwidth": "1Gbit/s"}},
        "cache": {"capacity": "1000 objects"},
        "schemes": ["hybrid-4"],
        "workload": {"documents": documents, "total_rate": "1000/s", "duration": f"{requests // 1000}s"},
    }


def rodriguez(scheme: str, duration: str) -> Json:
    topology = tiers(4, 3, "institutional", "regional", "national")
    topology["tiers"][-1]["uplink"] = {"hops": 10}
    workload = {"documents": 250_000_000, "zipf": 1.0, "total_rate": "1000/s", "duration": duration}
    return {"topology": topology, "schemes": [scheme], "workload": workload, "timing": "instant"}


def peers(cachetree: Cachetree) -> Iterator[Row]:
    """Speed against libCacheSim."""
    yield ["work", "req/s", "libCacheSim", "ratio", "miss ratios"]
    capacity = write_traces(cachetree.folder)
    binary = cachetree.folder / "trace.oracleGeneral"
    works = []
    for trace in [binary.with_suffix(".csv"), binary]:
        for policy in POLICIES:
            tree = {
                "topology": {"nodes": [{"name": "cache"}]},
                "cache": {"capacity": f"{capacity}B", "eviction": policy},
            }
            works.append((f"one cache, {policy}, {trace.suffix[1:]}", tree, trace, policy))
    works.append(("16 leaves and 4 parents", twenty_caches(capacity), binary, "lru"))
    for name, tree, trace, policy in works:
        scenario = {**tree, "workload": {"trace": trace.name}, "timing": "instant"}
        pairs = [(cachetree.run(scenario), run_peer(trace, policy, capacity)) for _ in range(cachetree.repeats)]
        ours = fastest(ours for ours, _ in pairs)
        peer_seconds, peer_misses = min(peer for _, peer in pairs)
        rate, peer_rate = ours.run["requests"] / ours.seconds, REQUESTS / peer_seconds
        misses = f"{1 - ours.run['hit_ratio']:.4f}, {peer_misses:.4f}" if name.startswith("one cache") else ""
        yield [name, f"{rate / 1e6:.2f} M", f"{peer_rate / 1e6:.2f} M", f"{rate / peer_rate:.2f}", misses]


def sample(cachetree: Cachetree) -> Iterator[Row]:
    """Samples of 1% with ten seeds, against a run of all documents."""
    yield ["origin's", "worst error", "mean margin", "intervals that hold", "memory", "CPU time"]
    write_all((cachetree.folder / "heavy.csv").open("wb"), heavy_tailed_csv(10_000_000, 5_000_000))
    scenario = {**twenty_caches(2_000_000_000), "timing": "instant"}
    whole = cachetree.run({**scenario, "workload": {"trace": "heavy.csv"}})
    workload = {"trace": "heavy.csv", "sample": "1%"}
    samples = [cachetree.run({**scenario, "workload": workload, "seed": seed}) for seed in range(1, 11)]
    for metric in ["requests", "bytes"]:
        truth = whole.run["origin"][metric]
        intervals = [it.run["sample"]["ci95"][f"origin.{metric}"] for it in samples]
        yield [
            metric,
            f"{max(abs(it.run['origin'][metric] / truth - 1) for it in samples):.1%}",
            f"{np.mean([(high - low) / 2 / truth for low, high in intervals]):.1%}",
            f"{sum(low <= truth <= high for low, high in intervals)} of {len(samples)}",
            f"{max(it.peak_bytes for it in samples) / 1e6:.0f} of {whole.peak_bytes / 1e6:.0f} MB",
            f"{fastest(samples).seconds:.1f} of {whole.seconds:.1f} s",
        ]


def huge(cachetree: Cachetree) -> Iterator[Row]:
    """A sample of 1% of 500 million lines, which come by a pipe."""
    yield ["lines", "simulated", "CPU time", "peak memory"]
    scenario = {**twenty_caches(100_000_000_000), "workload": {"trace": "-", "sample": "1%"}, "timing": "instant"}
    ours = cachetree.run(scenario, piped=heavy_tailed_csv(500_000_000, 500_000_000))
    counts = [f"{count:,}" for count in [ours.run["requests"], ours.run["sample"]["requests"]]]
    yield [*counts, f"{ours.seconds:.0f} s", f"{ours.peak_bytes / 1e9:.2f} GB"]


def growth(cachetree: Cachetree) -> Iterator[Row]:
    """Time and memory at ten times the requests, caches and documents."""
    yield ["job", "CPU time", "times the first", "peak memory", "times the first"]
    first = None
    for name, requests, caches, documents in [
        ("1 million requests, 101 caches, 1 million documents", 1, 1, 1),
        ("10 times the requests", 10, 1, 1),
        ("10 times the caches", 1, 10, 1),
        ("10 times the documents", 1, 1, 10),
        ("10 times all three", 10, 10, 10),
    ]:
        best = cachetree.best(wide_tree(100 * caches, OBJECTS * documents, 1_000_000 * requests))
        first = first or best
        yield [
            name,
            f"{best.seconds:.1f} s",
            f"{best.seconds / first.seconds:.1f}",
            f"{best.peak_bytes / 1e6:.0f} MB",
            f"{best.peak_bytes / first.peak_bytes:.1f}",
        ]


def crowd(cachetree: Cachetree) -> Iterator[Row]:
    """Time for ten times the flash crowd, all of which joins one fetch."""
    yield ["requests", "CPU time", "times the first"]
    first = None
    for rate in [50_000, 500_000]:
        best = cachetree.best(
            {
                "topology": {"nodes": [{"name": "cache", "uplink": {"delay": "1s"}}]},
                "workload": {"documents": 10, "rate": "1/s", "duration": "2s"},
                "events": [{"at": "0s", "flash_crowd": {"rate": f"{rate}/s", "duration": "1s", "size": "10kB"}}],
            }
        )
        first = first or best
        yield [f"{best.run['requests']:,}", f"{best.seconds:.2f} s", f"{best.seconds / first.seconds:.1f}"]


def versus(cachetree: Cachetree, other: Cachetree) -> Iterator[Row]:
    """Speed and memory against another build."""
    yield ["job", "CPU time", "the other's", "times as fast", "peak memory", "the other's"]
    jobs = {f"Rodriguez et al., {scheme}, 20 minutes, instant": rodriguez(scheme, "20min") for scheme in DAY_SCHEMES}
    jobs["20 caches, timed"] = twenty_caches(800_000_000, 1_000_000)
    jobs["101 caches, timed"] = wide_tree(100, OBJECTS, 500_000)
    jobs["1,001 caches, timed"] = wide_tree(1000, 10 * OBJECTS, 500_000)
    for name, scenario in jobs.items():
        pairs = [(cachetree.run(scenario), other.run(scenario)) for _ in range(cachetree.repeats)]
        ours, theirs = fastest(pair[0] for pair in pairs), fastest(pair[1] for pair in pairs)
        yield [
            name,
            f"{ours.seconds:.1f} s",
            f"{theirs.seconds:.1f} s",
            f"{theirs.seconds / ours.seconds:.2f}",
            f"{ours.peak_bytes / 1e6:.0f} MB",
            f"{theirs.peak_bytes / 1e6:.0f} MB",
        ]


def logs(cachetree: Cachetree) -> Iterator[Row]:
    """Reads Combined logs of 1 and 10 million lines over the same 100,000 URLs, and replays their first second."""
    yield ["lines", "CPU time", "lines/s", "peak memory"]
    random = np.random.default_rng(1)
    for millions in [1, 10]:
        with (cachetree.folder / "access.log").open("w") as log:
            for second in range(millions * 1000):
                date = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(1_700_000_000 + second))
                log.writelines(
                    f'10.0.{n % 250}.{n % 199} - - [{date}] "GET /assets/{n}/image.png?v=2 HTTP/1.1" 200 {n + 1} '
                    '"https://example.org/index.html" "Mozilla/5.0 (X11; Linux x86_64) Gecko/20100101 Firefox/128.0"\n'
                    for n in random.integers(100_000, size=1000).tolist()
                )
        workload = {"trace": "access.log", "duration": "1s"}
        ours = cachetree.run({"topology": tiers(1, 1, "cache"), "workload": workload, "timing": "instant"})
        speed = f"{millions / ours.seconds:.1f} M"
        yield [f"{millions} million", f"{ours.seconds:.1f} s", speed, f"{ours.peak_bytes / 1e6:.0f} MB"]


def day(cachetree: Cachetree, schemes: list[str], duration: str) -> Iterator[Row]:
    """A whole day of the tree of Rodriguez et al., against their model."""
    yield ["scheme", "requests", "CPU time", "peak memory", "shares off the model by"]
    for scheme in schemes:
        scenario = rodriguez(scheme, duration)
        model = cachetree.run(scenario, "model").run["served_by"]
        ours = cachetree.run(scenario)
        shares = ours.run["served_by"]
        gap = max(abs(shares.get(it, 0) - model.get(it, 0)) for it in shares | model)
        yield [
            scheme,
            f"{ours.run['requests']:,}",
            f"{ours.seconds:.0f} s",
            f"{ours.peak_bytes / 1e9:.1f} GB",
            f"{gap:.5f}",
        ]


def print_table(rows: Iterable[Row]) -> None:
    for index, row in enumerate(rows):
        print("| " + " | ".join(row) + " |", flush=True)
        if index == 0:
            print("|" + "---|" * len(row), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the path of cachetree")
    commands = parser.add_subparsers(dest="command", required=True)
    for table in [peers, growth, crowd, versus]:
        command = commands.add_parser(table.__name__, help=(table.__doc__ or "").replace("%", "%%"))
        command.add_argument("--repeats", type=int, default=3, help="the best counts")
        if table is versus:
            command.add_argument("other", type=Path, help="the path of the other cachetree")
    for table in [logs, sample, huge]:
        commands.add_parser(table.__name__, help=(table.__doc__ or "").replace("%", "%%")).set_defaults(repeats=1)
    command = commands.add_parser("day", help=(day.__doc__ or "").replace("%", "%%"))
    command.add_argument("schemes", nargs="*", default=DAY_SCHEMES)
    command.add_argument("--duration", default="1day", help="for a shorter trial")
    command.set_defaults(repeats=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        cachetree = Cachetree(arguments.binary.resolve(), Path(folder), arguments.repeats)
        match arguments.command:
            case "peers":
                print_table(peers(cachetree))
            case "growth":
                print_table(growth(cachetree))
            case "crowd":
                print_table(crowd(cachetree))
            case "versus":
                print_table(versus(cachetree, replace(cachetree, binary=arguments.other.resolve())))
            case "logs":
                print_table(logs(cachetree))
            case "sample":
                print_table(sample(cachetree))
            case "huge":
                print_table(huge(cachetree))
            case _:
                print_table(day(cachetree, arguments.schemes, arguments.duration))


if __name__ == "__main__":
    main()
