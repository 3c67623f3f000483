"""Draw users' text as it is: in a font that has its glyphs, and never as mathtext or TeX."""

import contextlib
import functools
from collections.abc import Iterable
from typing import Any

from matplotlib import font_manager

from expedition.support.errors import notes
from expedition.support.showing.visible import JOINERS, SPACE, visible


class Lettering:
    """The fonts for a set of texts. Pass `style` to whatever draws a `label`."""

    def __init__(self, texts: Iterable[str]) -> None:
        texts = list(texts)
        self.key = f"; {SPACE} is a space" * any(SPACE in visible(text) for text in texts)  # to end a title with
        usual = font_manager.findfont(font_manager.FontProperties())
        families = [font_manager.get_font(usual).family_name]
        self._missing = (
            {c for text in texts for c in visible(text, dotted=True) + SPACE} - _glyphs(usual) - set(JOINERS)
        )
        while self._missing and (best := self._best_font()):
            families.append(best.name)
            self._missing -= _glyphs(best.fname)
        if self._missing:
            some = ", ".join(f"U+{ord(character):04X}" for character in sorted(self._missing)[:3])
            notes.warning(
                f"No installed font has {some}, so such characters are drawn as escapes. Install the Noto "
                "fonts: Noto Sans CJK for Chinese, Japanese and Korean (fonts-noto-cjk), Symbola for emoji."
            )
        self.style: dict[str, Any] = {"fontfamily": families, "parse_math": False, "usetex": False}

    def label(self, text: str) -> str:
        return visible(text, lambda character: character not in self._missing, dotted=True)

    def name(self, text: str) -> str:
        """The same with plain spaces, for an item whose spaces are no part of the story."""
        return self.label(text).replace(SPACE, " ") if text.strip() else self.label(text)

    def _best_font(self) -> font_manager.FontEntry | None:
        def merit(font: font_manager.FontEntry) -> tuple[int, bool]:
            return len(self._missing & _glyphs(font.fname)), "Sans" in font.name

        best = max(_installed(), key=merit, default=None)
        return best if best and merit(best)[0] else None


@functools.cache
def _installed() -> list[font_manager.FontEntry]:
    """Regular faces, with those installed since matplotlib last made its list."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with contextlib.suppress(OSError, RuntimeError, NotImplementedError):
            font_manager.fontManager.addfont(path)
    fonts = [font for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight == 400]
    # Last Resort draws a placeholder for every character.
    return sorted(
        (font for font in fonts if "lastresort" not in font.name.replace(" ", "").lower()),
        key=lambda f: f.name,
    )


@functools.cache
def _glyphs(path: str) -> frozenset[str]:
    try:
        font = font_manager.get_font(path)
        return frozenset(map(chr, font.get_charmap())) if font.scalable else frozenset()
    except (OSError, RuntimeError, ValueError):
        return frozenset()
