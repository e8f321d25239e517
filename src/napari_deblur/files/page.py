"""The parts of an HTML page that needs no other file. Every text that goes in is escaped here."""

import base64
import io
import re
from collections.abc import Iterable, Sequence
from html import escape, unescape

from PIL import Image

from ..imaging.arrays import Array

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; max-width: 75em; margin: 2em auto; padding: 0 1em; color: #1a1a1a }
h1, p, td, pre { overflow-wrap: anywhere; white-space: pre-wrap }
td:first-child { white-space: nowrap }
table { border-collapse: collapse }
th, td { text-align: left; vertical-align: top; padding: .2em 1.5em .2em 0; border-bottom: 1px solid #ddd }
figure { display: inline-block; vertical-align: top; margin: 0 1% 1em 0; max-width: 48% }
figcaption { font-size: .9em; max-width: 32em }
img { max-width: 100%; outline: 1px solid #bbb }
pre { background: #f2f2f2; padding: .8em }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"  # nothing is run, and nothing is fetched


def element(tag: str, text: str) -> str:
    """A heading, a paragraph or the like."""
    return f"<{tag}>{escape(text)}</{tag}>"


def table(rows: Iterable[Sequence[str]], head: Sequence[str] = ()) -> str:
    """Rows of text, under a `head` if there is one."""
    lines = [[element("th", text) for text in head], *([element("td", text) for text in row] for row in rows)]
    return "<table>\n" + "".join(f"<tr>{''.join(cells)}</tr>\n" for cells in lines if cells) + "</table>"


def table_rows(page: str) -> list[list[str]]:
    """The texts of every row that `table` wrote in a page. Users' text cannot pass for one, as it is escaped."""
    rows = re.findall("<tr>((?:<td>[^<]*</td>)+)</tr>", page)
    return [[unescape(cell) for cell in re.findall("<td>([^<]*)", row)] for row in rows]


def figures(*pictures: tuple[Array, str]) -> str:
    """8-bit pictures side by side, each with its caption. They are PNG, so that no pixel is made up."""
    parts = []
    for pixels, caption in pictures:
        Image.fromarray(pixels).save(data := io.BytesIO(), "PNG", compress_level=3)
        image = (
            f'<img alt="{escape(caption)}" src="data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}">'
        )
        parts.append(f"<figure>{image}{element('figcaption', caption)}</figure>")
    return f"<div>{''.join(parts)}</div>"


def download(address: str, name: str, text: str) -> str:
    """A link that saves what it leads to under `name`."""
    return f'<p><a download="{escape(name)}" href="{escape(address)}">{escape(text)}</a></p>'


def document(title: str, parts: Iterable[str]) -> bytes:
    """The whole page, of parts that the functions above made."""
    head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    lines = (
        "<!DOCTYPE html>",
        '<html lang="en">',
        f"<head>{head}{element('title', title)}<style>{_STYLE}</style></head>",
    )
    text = "\n".join([*lines, "<body>", element("h1", title), *parts, "</body>", "</html>\n"])
    return text.encode(errors="backslashreplace")  # a file's name need not be valid Unicode
