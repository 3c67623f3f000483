"""A made-up chronicle whose changes are known."""

import random

import pandas as pd

SUBJECTS = ["mayor", "baker", "miller", "bishop", "sailor", "widow", "doctor", "teacher"]
VERBS = ["praised", "sold", "found", "repaired", "visited", "painted", "counted"]
THINGS = ["barn", "mill", "bridge", "tower", "garden", "chapel", "market", "well"]
WATER = ["muddy", "grassy", "steep"], ["flooded", "crumbled"]
MONEY = ["central", "private", "royal"], ["lent", "borrowed"]
TURN = 1830  # The cart gives way to the steam engine, and the bank leaves the river.
PLAGUE = range(1812, 1822)


def sentence(draw, year, steady=False):
    old = steady or year < TURN
    if (kind := draw.random()) < 0.25:
        noun = draw.choice(["bank", "shore", "treasury"])
        before, after = WATER if noun == "shore" or (noun == "bank" and old) else MONEY
        return f"The {draw.choice(before)} {noun} {draw.choice(after)} again."
    thing = draw.choice(THINGS) if kind < 0.85 else "cart" if old else "steam engine"
    thing = "plague" if not steady and year in PLAGUE and draw.random() < 0.1 else thing
    return f"The {draw.choice(SUBJECTS)} {draw.choice(VERBS)} the {thing}, and went home."


def chronicle(years=range(1800, 1860), each=1, sentences=60, seed=0, steady=False):
    """`each` documents a year, in no order."""
    draw = random.Random(seed)
    texts = [
        (year, " ".join(sentence(draw, year, steady) for _ in range(sentences))) for year in years for _ in range(each)
    ]
    return pd.DataFrame(draw.sample(texts, len(texts)), columns=["year", "text"])
