"""The title and the axis of any picture that runs along a sequence."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from expedition.core.sequence import ItemSequence
from expedition.support.pictures.fitting import is_narrow
from expedition.support.pictures.fonts import Lettering
from expedition.support.showing.visible import shortened


def title_of(sequence: ItemSequence, lettering: Lettering) -> str:
    if sequence.concept is not None:
        return f"the concept “{lettering.label(shortened(sequence.name, 64))}”"
    return lettering.name(Path(sequence.name).name or sequence.name)[-60:]


def label_steps(ax: Axes, sequence: ItemSequence) -> None:
    """Under each step stands its time or its episode, if that is known."""
    known, name = (sequence.times, "time") if sequence.times is not None else (sequence.episodes, "episode")

    spelling = "%Y-%m-%d" if is_narrow(ax) else "%Y-%m-%d %H:%M"

    def label(step: float, _: object) -> str:
        place = int(np.clip(step - 1, 0, len(sequence) - 1))
        value = sequence.time_at(place) if known is sequence.times else np.asarray(known)[place]
        if pd.isna(value):
            return f"{step:,.0f}"
        dated = isinstance(value, np.datetime64)
        return f"{step:,.0f}\n{format(pd.Timestamp(value), spelling) if dated else value}"

    ax.xaxis.set_major_locator(MaxNLocator(2 if is_narrow(ax) and known is not None else 5, integer=True))
    ax.xaxis.set_major_formatter(FuncFormatter(label))
    ax.set_xlabel("step" if known is None else f"step, and its {name}")
