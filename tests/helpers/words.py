"""A made-up language."""

import pandas as pd

WORDS = {"interpreter": "words"}


def bare(lines):
    return ["".join(line.split()) for line in lines]


def lines_of(data, name):
    return pd.read_csv(data / f"{name}.txt.gz", sep="\0", quoting=3, header=None, na_filter=False)[0].tolist()
