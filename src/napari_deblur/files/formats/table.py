"""Rows of numbers in text, as people, spreadsheets, NumPy, pandas and R write them."""

import csv
import io
import json
import re
from collections.abc import Iterator

import numpy as np

from ...imaging.arrays import Array
from .decoding import Admit, Refusal

_LONGEST_LINE = 2**20  # characters
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)")  # a spreadsheet's #N/A or #DIV/0! is none
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def read_table(data: bytes, admit: Admit) -> Array:
    """The numbers, without the labels of rows and columns. Whatever could be read in two ways is refused."""
    text = data.decode(json.detect_encoding(data), "replace")  # spreadsheets add a BOM, or write UTF-16
    rows: dict[int, list[str]] = {}
    for number, cells in _lines(text):
        rows[number] = cells
        admit(len(cells), len(rows))
    rows = _without_labels(rows)
    width = len(next(iter(rows.values()), ()))
    for number, cells in rows.items():
        if "" in cells:
            raise Refusal(f"line {number} has an empty cell, where a number or 0 belongs")
        if word := next((cell for cell in cells if not _NUMBER.fullmatch(cell)), None):
            raise Refusal(f"line {number} holds {word[:20]!r}, which is not a number")
        if len(cells) != width:
            raise Refusal(f"line {number} has {len(cells)} numbers, but the first row has {width}")
    _require_plain(rows)
    return np.array([[float(cell.replace(",", ".")) for cell in cells] for cells in rows.values()])


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if len(line) > _LONGEST_LINE:
            raise Refusal(f"line {number} is too long for a row of numbers")
        line = _COMMENT.split(line)[0].replace("−", "-").replace("\xa0", " ").strip(" \n[]\x1a")
        if re.fullmatch(r"sep=.", line):  # Excel's hint
            continue
        # A comma parts the numbers, unless something else does; then it is the decimal mark.
        spaced = re.search(r"[\d.\"] +[-+\d.\"]", line)
        separator = ";" if ";" in line else "\t" if re.search(r"(^|[^,])\t", line) else " " if spaced else ","
        if ";" in line and line.index(";") == len(line) - 1 and (spaced or ", " in line):  # it ends a row, as in MATLAB
            line, separator = line[:-1], " " if spaced else ","
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _without_labels(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    if len(rows) < 2:
        _require_unlabelled(next(iter(rows.values()), []))
        return rows
    first, head = next(iter(rows.items()))
    body = {number: cells for number, cells in rows.items() if number != first}
    fits = all(len(cells) == len(head) for cells in body.values())
    indexed = _counts([cells[0] for cells in body.values()])
    if indexed and ((fits and not head[0]) or all(len(cells) == len(head) + 1 for cells in body.values())):
        labels = head[1:] if fits else head
        if _counts(labels) or _are_names(labels):  # as pandas and R write and print a frame
            return {number: cells[1:] for number, cells in body.items()}
    if fits and len(head) > 1 and (_are_names(head) or (_counts(head) and _has_fractions(body))):
        rows = body
    elif fits and _counts(head) and _may_be_labels(head, len(body), _has_fractions(body)):
        raise Refusal(f"line {first} may be the numbers of the columns; delete it, or write {head[0]}.0 if it is a row")
    column = [cells[0] for cells in rows.values()]
    rest = {number: cells[1:] for number, cells in rows.items()}
    if len(head) > 1 and _counts(column) and _may_be_labels(column, len(head) - 1, _has_fractions(rest)):
        raise Refusal(
            f"its first column may be the numbers of the rows; delete it, or write {column[0]}.0 if it is not"
        )
    if fits and len(head) == 1:
        _require_unlabelled(column)
    return rows


def _require_unlabelled(line: list[str]) -> None:
    """For a kernel of one row or one column."""
    rest = line[1:]
    if len(rest) > 2 and line[0] == "0" and rest == rest[::-1] and set(rest) != {"0"}:
        raise Refusal("its first 0 may be a label, since the rest is symmetric; delete it, or write 0.0")


def _counts(cells: list[str]) -> bool:
    """Whether these count from 0, from 1, or through 0 as offsets from a centre do."""
    starts = (0, 1, -(len(cells) // 2), -((len(cells) - 1) // 2))
    return any(cells == [str(n) for n in range(start, start + len(cells))] for start in starts)


def _may_be_labels(counting: list[str], others: int, fractions: bool) -> bool:
    """One or two cells may well count by chance, so they are doubted only if the `others` beside them add to that."""
    return len(counting) > 2 or (counting[0] == "0" and (fractions or (len(counting) == 2 and others > 1)))


def _are_names(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cell[:1].isalpha() and not _NUMBER.fullmatch(cell) for cell in cells)


def _has_fractions(rows: dict[int, list[str]]) -> bool:
    """Whether no number is written as a whole one, as none is in a frame of floats."""
    return not any(cell.lstrip("+-").isdigit() for cells in rows.values() for cell in cells)


def _require_plain(rows: dict[int, list[str]]) -> None:
    """Refuse commas that could be a decimal mark as well as something else."""
    marked = [(number, cell) for number, cells in rows.items() for cell in cells if "," in cell]
    if marked and all(_THOUSANDS.fullmatch(cell) for _, cell in marked):
        number, cell = marked[0]
        raise Refusal(f"line {number} has {cell}, whose comma may mark thousands or decimals; write a point or nothing")
    lines = list(rows.values())
    pairs = bool(lines) and len(lines[0]) % 2 == 0 and not marked
    if pairs and all(set(cells[::2]) == {"0"} and all(map(str.isdigit, cells[1::2])) for cells in lines):
        raise Refusal("its commas may part the numbers or mark their decimals; write the decimals with points")
