"""Fit the weights that the `words` interpreter ships with, or score it with each language left out of the fit."""

import argparse
import os
from pathlib import Path

from expedition.learners.words import weights
from expedition.reproduce.lab import MissingData
from expedition.reproduce.report import grid
from expedition.support.workers import workers
from scripts.benchmarks.data import Lab
from scripts.benchmarks.words import left_out_scores
from scripts.fitting.nets import fit


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/fit-words", description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("EXPEDITION_DATA"), help="the data sets' folder")
    parser.add_argument("--out", type=Path, default=weights.SHIPPED, help="default: the package's own file")
    parser.add_argument("--scores", action="store_true", help="print the scores, and leave the weights as they are")
    arguments = parser.parse_args()
    with workers() as pool:
        lab = Lab(arguments.data, 0, pool, 1)
        try:
            if arguments.scores:
                print(grid(list(left_out_scores(lab))))
            else:
                weights.write_weights(fit(lab), arguments.out)
                print(f"Wrote {arguments.out}.")
        except MissingData as missing:
            parser.error(str(missing))


if __name__ == "__main__":
    main()
