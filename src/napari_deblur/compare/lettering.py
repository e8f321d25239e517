"""Users' names in a figure, in whatever script they are."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.text import Text

_LONGEST_CAPTION = 36


def caption(text: str) -> str:
    """A user's name for something, on one line that fits a cell. A letter that no font has is given by its number."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    text = "".join(letter if _family_with(letter) else f"<{ord(letter):X}>" for letter in text)
    return text if len(text) <= _LONGEST_CAPTION else f"{text[: _LONGEST_CAPTION - 12]}…{text[-11:]}"


def lettered(figure: Figure) -> Figure:
    """The figure, with each text in fonts that have its letters."""
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            families = filter(None, map(_family_with, text.get_text()))
            text.set_fontfamily(list(dict.fromkeys([*rcParams["font.family"], *families])))
    return figure


@cache
def _family_with(letter: str) -> str | None:
    """An installed font that has this letter, the usual one if that does."""
    usual = font_manager.findfont(font_manager.FontProperties())
    if letter.isascii() or font_manager.get_font(usual).get_char_index(ord(letter)):
        return str(rcParams["font.family"][0])
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        if font.style == "normal" and font.weight == 400 and not font.name.startswith("Last Resort"):  # only boxes
            with suppress(OSError, RuntimeError):
                if font_manager.get_font(font.fname).get_char_index(ord(letter)):
                    return font.name
    return None
