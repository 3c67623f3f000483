"""Run benchmarks, each of which is a list of tables."""

import argparse
import os
import platform
from pathlib import Path

from expedition.reproduce.lab import MissingData
from expedition.reproduce.report import grid
from expedition.support.workers import workers
from scripts.benchmarks import (
    accuracy,
    changes,
    dated,
    examples,
    forecast,
    kinds,
    maps,
    phrases,
    prose,
    routines,
    speed,
    stepping,
    streams,
    templates,
    tokenizers,
    typos,
    words,
)
from scripts.benchmarks.data import Lab

BENCHMARKS = {
    **{each.__name__: [each] for each in (speed.predictors, speed.trial, speed.scaling, speed.memory, speed.startup)},
    **{each.__name__: [each] for each in (tokenizers.export, streams.tables, streams.sources)},
    "stepping": [stepping.steps, stepping.advancing, stepping.many_steps],
    "concordance": [stepping.lookups],
    "dated": [dated.planted, dated.tenfold, dated.predictors],
    "typos": [typos.typos],
    "sweep": [stepping.sweeping],
    "tracking": [
        accuracy.binary_streams,
        accuracy.intervals,
        accuracy.small_changes,
        accuracy.many_items,
        accuracy.hard_streams,
    ],
    "changes": [
        changes.drift,
        changes.bursts,
        changes.outages,
        changes.several_outages,
        changes.power,
        changes.detection,
        changes.false_changes,
        changes.detection_time,
    ],
    "forecast": [forecast.next_event, forecast.calibration, forecast.anomalies, forecast.texts, forecast.costs],
    "routines": [routines.known_units, routines.real_logs, routines.routine_time],
    "words": [words.word_f1, words.small_texts, words.vocabularies, words.word_costs, words.batches],
    "phrases": [phrases.true_terms, phrases.compression, phrases.glue_from_edges, phrases.phrase_costs],
    "prose": [prose.overlaps, prose.clean_texts, prose.prose_time],
    "templates": [templates.grouping, templates.drain_with_masks, templates.template_time],
    "map": [maps.first_minute, maps.explorer],
    "kinds": [kinds.parts_of_speech, kinds.from_edges, kinds.kind_costs],
    "examples": [examples.morphemes, examples.taught_words, examples.teaching_time, examples.morpheme_tokenizers],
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
            print(f"\n## {name}")
            try:
                for table in BENCHMARKS[name]:
                    print(f"\n{grid(list(table(lab)))}", flush=True)
            except MissingData as missing:
                print(f"\nSkipped: {missing}")


if __name__ == "__main__":
    main()
