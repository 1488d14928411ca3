#!/usr/bin/env python3
"""Times `cachescope replay` against libCacheSim's LRU on one generated oracle-general file.

    pip install libcachesim numpy
    cargo build --release && python3 benches/replay_vs_libcachesim.py

cachescope is timed as a whole process, predictions included. Of libCacheSim only the pass over the trace is timed,
with its default hash table and with one sized for the cache, and the faster counts. The two must agree on the misses.
With --memory it reports cachescope's peak memory at 10 and 100 million requests instead (it needs GNU time).
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RECORD = np.dtype([("time", "<u4"), ("key", "<u8"), ("size", "<u4"), ("next", "<i8")])
CHUNK = 1_000_000


def chunks(requests, keys):
    """Independent Zipf(1.0) requests of size 1, as oracle-general records."""
    generator = np.random.default_rng(1)
    cumulative = np.cumsum(1 / np.arange(1, keys + 1))
    names = generator.permutation(keys) + 1
    for start in range(0, requests, CHUNK):
        records = np.zeros(min(CHUNK, requests - start), RECORD)
        records["key"] = names[np.searchsorted(cumulative, generator.random(len(records)) * cumulative[-1])]
        records["size"] = 1
        records["next"] = -1
        yield records.tobytes()


def replay_command(binary, file, capacity):
    return [binary, "replay", file, "--format", "oracle-general", "--capacity", str(capacity), "--json"]


def time_cachescope(binary, file, capacity):
    start = time.perf_counter()
    output = subprocess.run(replay_command(binary, file, capacity), stdout=subprocess.PIPE, check=True).stdout
    return time.perf_counter() - start, json.loads(output)["caches"][0]["miss_ratio"]["actual"]


def time_libcachesim(file, capacity):
    import libcachesim

    def run(**settings):
        reader = libcachesim.TraceReader(file, libcachesim.TraceType.ORACLE_GENERAL_TRACE)
        cache = libcachesim.LRU(capacity, **settings)
        start = time.perf_counter()
        miss_ratio, _ = cache.process_trace(reader)
        return time.perf_counter() - start, miss_ratio

    return min(run(), run(hashpower=capacity.bit_length() + 1))


def compare_speed(args):
    print(f"{'capacity':>9} {'miss ratio':>10} {'cachescope':>13} {'libCacheSim':>13} {'ratio':>6}")
    with tempfile.NamedTemporaryFile(suffix=".oracleGeneral") as trace:
        trace.writelines(chunks(args.requests, args.keys))
        trace.flush()
        for capacity in args.capacity:
            times = []
            for _ in range(args.rounds):
                ours, our_misses = time_cachescope(args.binary, trace.name, capacity)
                theirs, their_misses = time_libcachesim(trace.name, capacity)
                if abs(our_misses - their_misses) * args.requests > 0.5:
                    sys.exit(f"the miss ratios differ at capacity {capacity}: {our_misses} and {their_misses}")
                times.append((ours, theirs))
            speeds = " ".join(f"{args.requests / statistics.median(side) / 1e6:>5.1f} M req/s" for side in zip(*times))
            ratio = statistics.median(theirs / ours for ours, theirs in times)
            print(f"{capacity:>9} {our_misses:>10.4f} {speeds} {ratio:>6.2f}")


def measure_memory(args):
    print(f"{'capacity':>9} {'requests':>11} {'peak memory':>12}")
    for capacity in args.capacity:
        for requests in (10_000_000, 100_000_000):
            # A child of this process would start with its peak, so a small program does the measuring.
            command = ["time", "--format", "%M", *replay_command(args.binary, "-", capacity)]
            pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
            with subprocess.Popen(command, **pipes) as process:
                process.stdin.writelines(chunks(requests, args.keys))
                report = process.communicate()[1].decode()
            if process.returncode:
                sys.exit(report)
            print(f"{capacity:>9} {requests:>11} {int(report) / 1024:>8.1f} MiB")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--binary", default=str(Path(__file__).resolve().parent.parent / "target/release/cachescope"))
    parser.add_argument("--requests", type=int, default=10_000_000)
    parser.add_argument("--keys", type=int, default=1_000_000)
    parser.add_argument("--capacity", type=int, nargs="+", default=[1_000, 100_000])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--memory", action="store_true")
    args = parser.parse_args()
    (measure_memory if args.memory else compare_speed)(args)


if __name__ == "__main__":
    main()
