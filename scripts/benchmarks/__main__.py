"""Run benchmarks, each of which yields the rows of one table."""

import argparse
import os
import platform
from pathlib import Path

from expedition.experiments.lab import Lab, MissingData
from expedition.experiments.report import grid
from expedition.workers import workers
from scripts.benchmarks import accuracy, speed

BENCHMARKS = {
    each.__name__: each
    for each in (
        speed.predictors,
        speed.trial,
        speed.scaling,
        speed.memory,
        speed.startup,
        accuracy.adwin,
        accuracy.auto,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(BENCHMARKS)}; default: all")
    parser.add_argument("--data", type=Path, default=os.environ.get("EXPEDITION_DATA"), help="the data sets' folder")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {unknown.pop()}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with workers() as pool:
        lab = Lab(arguments.data, 0, pool, 1)
        for name in arguments.names or BENCHMARKS:
            try:
                print(f"\n## {name}\n\n{grid(list(BENCHMARKS[name](lab)))}", flush=True)
            except MissingData as missing:
                print(f"\n## {name}\n\nSkipped: {missing}")


if __name__ == "__main__":
    main()
