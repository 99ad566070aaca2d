#!/usr/bin/env python3
"""Times a pandas frame into a program and its result out again, beside the command on the same rows in files."""

import argparse
import random
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import datalog_rs
import pandas as pd

EDGES = 1_000_000
NODES = 200_000
# The rule does little, so that the time is that of the way in and out.
SOURCE = """
.decl edge(source: {type}, target: {type})
.input edge
.output reversed
reversed(target, source) :- edge(source, target).
"""


def edges(name: Callable[[int], object]) -> pd.DataFrame:
    generator = random.Random(1)
    return pd.DataFrame({end: [name(generator.randrange(NODES)) for _ in range(EDGES)] for end in ("source", "target")})


def through_python(source: str, frame: pd.DataFrame) -> pd.DataFrame:
    program = datalog_rs.Program(source)
    program["edge"].extend(frame)
    return pd.DataFrame.from_arrow(program.run()["reversed"])


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(command: Path, column_type: str, frame: pd.DataFrame, runs: int) -> None:
    source = SOURCE.format(type=column_type)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "reversed.dl").write_text(source)
        frame.to_csv(Path(folder, "edge.facts"), sep="\t", header=False, index=False)
        through_files = partial(subprocess.run, [command, "run", "reversed.dl"], cwd=folder, check=True)
        times = [(seconds(through_files), seconds(partial(through_python, source, frame))) for _ in range(runs)]
        written = Path(folder, "reversed.csv").read_text().splitlines()
    returned = through_python(source, frame).to_csv(sep="\t", header=False, index=False).splitlines()
    if sorted(written) != sorted(returned):
        raise SystemExit(f"the rows of type {column_type} differ")
    files, python = map(median, zip(*times, strict=True))
    print(f"| {column_type} | {python * 1000:.0f} ms | {files * 1000:.0f} ms ({files / python:.2f}×) |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", type=Path, help="a release build of `datalog`")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    print("| Columns | Python | The command |\n|---|--:|--:|")
    compare(options.command.resolve(), "number", edges(int), options.runs)
    compare(options.command.resolve(), "symbol", edges("node{}".format), options.runs)


if __name__ == "__main__":
    main()
