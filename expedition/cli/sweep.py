"""The command that varies a trial's settings. Its other options are those of `run`."""

import inspect
import os
import time
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

import expedition
from expedition.cli.comparison import print_comparison
from expedition.cli.options import Truth, taking, with_reading
from expedition.cli.printing import progress_bar
from expedition.cli.trials import episodes_in, run
from expedition.reading.find.folders import Paths
from expedition.support.errors import notes

_RENAMED = {"track_id": "track_ids"}


def sweep(
    context: Context,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="OPTION=VALUES", help="Such as min-count=100/500, scale=0.5..2/3 or predictor=dyal/qs; repeatable."
        ),
    ] = None,
    held_out: Annotated[
        str | None, Option(metavar="FILE|SHARE", help="Score each trial on this file, or on a share such as 0.1.")
    ] = None,
    figure: Annotated[
        list[str] | None, Option(help="Compare only this figure, such as corpus_bits or held_out_word_f1; repeatable.")
    ] = None,
    truth: Truth = False,
    trials: Annotated[int, Option(help="Run this many seeds of each condition, from --seed up.")] = 5,
    out: Annotated[Path | None, Option(help="The sweep's folder. Default: a new one under runs/.")] = None,
    **options: Any,
) -> None:
    """Run every combination of some settings, and compare them."""
    from expedition.api.conditions import values_in

    json = options.pop("json")
    corpus = options.pop("corpus")
    options["episodes"] = episodes_in(options["episodes"])
    typed = (name for name in options if getattr(context.get_parameter_source(name), "name", "") != "DEFAULT")
    given = {_RENAMED.get(name, name): options[name] for name in typed}
    started = time.monotonic()
    with progress_bar() as progress:
        table = expedition.sweep(
            Paths(corpus) if corpus else None, vary=values_in(vary or []), trials=trials, out=out,
            held_out=_file_or_share(held_out), figure=figure or (), truth=truth, progress=progress, **given,
        )  # fmt: skip
    notes.info(f"Saved in {table.attrs['path']} ({time.monotonic() - started:.1f} s).")
    print_comparison(expedition.load(table.attrs["path"]), json)


def _file_or_share(text: str | None) -> str | float | None:
    if text is None or os.path.exists(text):
        return text
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return text


def command() -> Any:
    own = [each for each in inspect.signature(sweep).parameters.values() if each.kind is not each.VAR_KEYWORD]
    names = {each.name for each in own}
    shared = [each for each in inspect.signature(with_reading(run)).parameters.values() if each.name not in names]
    return taking(sweep, [*own, *shared])
