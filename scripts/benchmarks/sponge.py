"""Score logicsponge-processmining on the events given as JSON, and print its accuracy and seconds an event.

It needs PyTorch, so it may live in a Python of its own, which LOGICSPONGE_PYTHON names.
"""

import json
import sys
import time

from logicsponge.processmining.algorithms_and_structures import Bag, FrequencyPrefixTree, NGram
from logicsponge.processmining.models import BasicMiner, SoftVoting


def scored(events: list[list[str]], windows: tuple[int, ...]) -> tuple[float, float]:
    algorithms = [Bag(), FrequencyPrefixTree(min_total_visits=10), *(NGram(window_length=size) for size in windows)]
    config = {"include_stop": False, "include_time": False}
    model = SoftVoting(models=[BasicMiner(algorithm=algorithm) for algorithm in algorithms], config=config)
    right, started = 0, time.perf_counter()
    for case, item in events:
        votes = {key: p for key, p in model.case_metrics(case)["probs"].items() if key != "__stop__"}
        right += max(votes, key=votes.__getitem__, default=None) == item
        model.update({"case_id": case, "activity": item, "timestamp": None})
    return right / len(events), (time.perf_counter() - started) / len(events)


if __name__ == "__main__":
    given = json.load(sys.stdin)
    results = [scored(given, windows) for windows in ((2, 3, 4), (2, 3, 4, 5, 6, 8))]
    print(json.dumps([max(accuracy for accuracy, _ in results), min(seconds for _, seconds in results)]))
