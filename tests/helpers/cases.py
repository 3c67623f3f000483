"""A made-up log of cases."""

import random


def events(seed, length, items=14, cases=9):
    """Each case mostly steps on by a habit of its own. Only `random()` is the same in every Python."""
    draw, lasts, found = random.Random(seed).random, {}, []
    for _ in range(length):
        case = int(cases * draw())
        lasts[case] = (lasts.get(case, 0) + 1 + case % 2) % items if draw() < 0.8 else int(items * draw())
        found.append({"item": f"i{lasts[case]}", "case": case})
    return found
