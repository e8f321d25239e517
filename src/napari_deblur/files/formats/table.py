"""Rows of numbers in text, as people, spreadsheets, NumPy, pandas and R write them."""

import csv
import json
import re
from collections.abc import Sequence

import numpy as np

from ...imaging.arrays import Array
from .decoding import Admit, Refusal

_LONGEST_LINE = 2**20  # characters
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A).*|^sep=.$")  # a spreadsheet's #N/A is none, but Excel's hint is
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
# The first that a file has parts its numbers. Beside any other, a comma is the decimal mark.
_SEPARATORS = {";": r";.*\d", "\t": r"(?<!,)\t", " ": r"[\d.\"] +[-+\d.\"]", ",": ""}
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

Rows = dict[int, list[str]]  # by the number of their line


def read_table(data: bytes, admit: Admit) -> Array:
    """The numbers, without the labels of rows and columns. Whatever could be read in two ways is refused."""
    rows = _without_labels(_cells(data.decode(json.detect_encoding(data), "replace"), admit))
    width = len(next(iter(rows.values()), ()))
    for number, cells in rows.items():
        if (word := next((cell for cell in cells if not _NUMBER.fullmatch(cell)), None)) is not None:
            raise Refusal(
                f"line {number} "
                + (f"holds {word[:20]!r}, which is not a number" if word else "has an empty cell; write 0")
            )
        if len(cells) != width:
            raise Refusal(f"line {number} has {len(cells)} numbers, but the first row has {width}")
    marked = [(number, cell) for number, cells in rows.items() for cell in cells if "," in cell]
    if marked and all(_AMBIGUOUS.fullmatch(cell) for _, cell in marked):
        raise Refusal("line {} has {}, whose comma may mark thousands or decimals; write a point".format(*marked[0]))
    if rows and not marked and all(re.fullmatch(r"(0 \d+ )+", " ".join([*cells, ""])) for cells in rows.values()):
        raise Refusal("its commas may part the numbers or mark their decimals; write the decimals with points")
    return np.array([[float(cell.replace(",", ".")) for cell in cells] for cells in rows.values()])


def _cells(text: str, admit: Admit) -> Rows:
    lines = text.replace("−", "-").replace("\xa0", " ").splitlines()
    if max(map(len, lines), default=0) > _LONGEST_LINE:
        raise Refusal("a line is too long for a row of numbers")
    lines = [_COMMENT.sub("", line).strip(" []\x1a").rstrip(";") for line in lines]
    separator = next((mark for mark, sign in _SEPARATORS.items() if any(re.search(sign, x) for x in lines)), ",")
    rows = {}
    for number, line in enumerate(lines, 1):
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows[number] = cells
            admit(len(cells), len(rows))
    return rows


def _without_labels(rows: Rows) -> Rows:
    """Labels are names, or count. Those that count are known by an empty corner, or by standing above decimals."""
    if not rows:
        return rows
    first, head = next(iter(rows.items()))
    body = {number: cells for number, cells in rows.items() if number != first}
    widths, labels = {len(cells) for cells in body.values()}, head if head[0] else head[1:]
    named = all(cell[:1].isalpha() and not _NUMBER.fullmatch(cell) for cell in labels)
    if widths == {len(labels) + 1} and (named or _counts(labels)) and _counts([x[0] for x in body.values()]):
        return {number: cells[1:] for number, cells in body.items()}
    if widths == {len(head)} and len(head) > 1 and (named or (_counts(head) and _are_decimals([*body.values()]))):
        rows = body
    table = list(rows.values())
    if widths == {len(head)} and rows is not body and _may_be_labels(head, table[1:]):
        raise Refusal(f"line {first} may be the numbers of the columns; delete it, or write {head[0]}.0 if it is a row")
    if len(head) > 1 and _may_be_labels([cells[0] for cells in table], [*zip(*table, strict=False)][1:]):
        raise Refusal(f"its first column may be the numbers of the rows; delete it, or write {table[0][0]}.0 if not")
    return rows


def _counts(cells: Sequence[str]) -> bool:
    """Whether these count from 0, from 1, or through 0 as offsets from a centre do."""
    starts = (0, 1, -(len(cells) // 2), -((len(cells) - 1) // 2))
    return any(cells == [str(n) for n in range(start, start + len(cells))] for start in starts)


def _may_be_labels(line: list[str], others: Sequence[Sequence[str]]) -> bool:
    """One or two cells may well count by chance, so they are doubted only if the `others` beside them add to that."""
    return _counts(line) and (
        len(line) > 2 or (line[0] == "0" and (_are_decimals(others) or 1 < len(line) <= len(others)))
    )


def _are_decimals(lines: Sequence[Sequence[str]]) -> bool:
    return not any(cell.lstrip("+-").isdigit() for cells in lines for cell in cells)
