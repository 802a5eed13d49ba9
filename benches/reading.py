"""Time reading rail507 against OR-Tools' read_orlib_rail, on the same uncompressed file."""

import argparse
import gzip
import subprocess
import sys
import tempfile
from pathlib import Path

# Each reader gets its own process, since OR-Tools and highspy cannot share one.
TIMER = """
import sys, timeit
from {module} import {function} as read
print(min(timeit.repeat(lambda: read(sys.argv[1]), number=1, repeat=10)))
"""
ONLINECIP = TIMER.format(module="onlinecip.formats", function="read")
ORTOOLS = TIMER.format(module="ortools.set_cover.python.set_cover", function="read_orlib_rail")


def seconds(python: str, program: str, path: Path) -> float:
    # OR-Tools logs every read.
    result = subprocess.run([python, "-c", program, path], capture_output=True, text=True)
    if result.returncode:
        sys.exit(result.stderr)
    return float(result.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds rail507.gz")
    parser.add_argument("ortools_python", help="a Python interpreter that has OR-Tools")
    parser.add_argument("--rounds", type=int, default=3, help="rounds of 10 reads; the best counts")
    arguments = parser.parse_args()

    compressed = arguments.data / "rail507.gz"
    with tempfile.TemporaryDirectory() as folder:
        plain, unnamed = Path(folder, "rail507"), Path(folder, "instance")
        for path in (plain, unnamed):
            path.write_bytes(gzip.decompress(compressed.read_bytes()))
        cases = {
            "OR-Tools read_orlib_rail": (arguments.ortools_python, ORTOOLS, plain),
            "read": (sys.executable, ONLINECIP, plain),
            "read, no hint in the name": (sys.executable, ONLINECIP, unnamed),
            "read, gzipped": (sys.executable, ONLINECIP, compressed),
        }
        rounds = [[seconds(*case) for case in cases.values()] for _ in range(arguments.rounds)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    print("| reader | ms | time over OR-Tools' |\n|---|---|---|")
    for name, time in zip(cases, best, strict=True):
        print(f"| {name} | {time * 1e3:.1f} | {time / best[0]:.2f} |")


if __name__ == "__main__":
    main()
