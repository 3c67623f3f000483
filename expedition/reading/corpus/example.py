"""A simulated log of help-desk tickets, for trying things out. It is the same every time."""

import random

TICKETS = 600
CHANGE_AT = 400


def example_events() -> dict[str, list[str]]:
    """Columns of `case` and `item`. From ticket 400 on, most refunds need a manager's approval."""
    draw = random.Random(0).random
    cases = list[str]()
    items = list[str]()
    for number in range(TICKETS):
        steps = ["open ticket", "check identity", "read history"] if draw() < 0.7 else ["take call", "open ticket"]
        while True:
            steps += ["add note"] * (draw() < 0.25)
            if (kind := draw()) < 0.4:
                steps += ["ask customer", "wait", "read reply"]
            elif kind < 0.65:
                steps += ["reproduce fault", "write patch", "run tests", "ship patch"]
            elif kind < 0.85:
                approved = draw() < (0.8 if number >= CHANGE_AT else 0.1)
                steps += ["find order", "work out refund", *["ask manager", "get approval"] * approved, "pay refund"]
            else:
                steps += ["escalate", "hand over"]
            if draw() < 0.5:
                break
        steps += ["send survey"] * (draw() < 0.3) + ["write summary", "close ticket"]
        cases = cases + [f"ticket {number + 1}"] * len(steps)
        items = items + steps
    return {"case": cases, "item": items}
