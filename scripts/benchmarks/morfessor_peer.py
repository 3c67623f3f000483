"""Morfessor Baseline 2.0 with annotations (Virpioja and others, 2013). It is slow, so build/ keeps its results."""

import hashlib
import json
import random
import time
from pathlib import Path

from expedition.analysis.word_scores import word_counts, word_scores

CORPUS_WEIGHTS, ANNOTATION_FACTORS = (0.25, 0.5, 1.0, 2.0), (1, 8)  # the latter times its own heuristic
_KEPT = Path(__file__).parent.parent.parent / "build" / "morfessor"


def trained(seen: list[str], examples: list[str], tests: list[list[str]], weights: tuple[float, int]) -> list[float]:
    """The seconds of training on a processor of its own, and then the boundary F1 on each list of split words."""
    import morfessor

    path = _KEPT / hashlib.sha256(json.dumps([seen, examples, tests, weights]).encode()).hexdigest()[:20]
    if not path.exists():
        morfessor.utils.show_progress_bar = False
        random.seed(0)
        words, started = dict.fromkeys("".join(line.split()) for line in seen), time.process_time()
        model = morfessor.BaselineModel(corpusweight=weights[0])
        model.load_data([(1, word) for word in words])
        annotations = {"".join(line.split()): [line.split()] for line in examples}
        model.set_annotations(annotations, weights[1] * weights[0] * len(words) / len(annotations))
        model.train_batch()
        found = [time.process_time() - started]
        for lines in tests:
            pieces = (model.viterbi_segment("".join(line.split()))[0] for line in lines)
            found.append(word_scores(word_counts(lines, pieces))["boundary_f1"] or 0.0)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(found))
    return json.loads(path.read_text())


def tuned(seen: list[str], draws: list[list[str]], unseen: list[str]) -> list[list[float]]:
    """Seconds and F1 for each draw of examples. The weights are chosen with the first draw, on 2,000 more true splits
    than any learner is given: first the corpus's weight, and then the annotations'."""
    tests = [[line for line in seen[-2_000:] if line not in draws[0]], unseen]

    def merit(weights: tuple[float, int]) -> float:
        return trained(seen, draws[0], tests, weights)[1]

    weight, _ = max(((each, ANNOTATION_FACTORS[0]) for each in CORPUS_WEIGHTS), key=merit)
    best = max(((weight, each) for each in ANNOTATION_FACTORS), key=merit)
    return [trained(seen, examples, tests, best)[::2] for examples in draws]
