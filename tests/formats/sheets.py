"""One table in every form that people save it in, and a user who does as a message says."""

import json
import re
import shlex

import bmatch
from tests.formats.files import load, workbook

FORMS = ["comma.csv", "semicolon.csv", "tab.tsv", "titled.csv", "book.xlsx", "rows.json", "turned.csv", "turned.xlsx"]
_NAME = r"""('[^']*'|[^\s,;]+)"""


def save(form, rows):
    """The content, and the options that it needs."""
    turned = form.startswith("turned")
    rows = list(zip(*rows, strict=True)) if turned else rows
    options = {"transpose": True} if turned else {}
    if form.endswith("xlsx"):
        return workbook(*rows), options
    if form.endswith("json"):
        return json.dumps(rows), options
    delimiter = {"semicolon.csv": ";", "tab.tsv": "\t"}.get(form, ",")
    text = "".join(delimiter.join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)
    return ("Week 12\n\n" if form == "titled.csv" else "") + text, options


def read(folder, form, rows, **options):
    content, needed = save(form, rows)
    return load(folder, form, content, **needed, **options)


def complaint(folder, form, rows, **options):
    """The refusal or the warnings."""
    try:
        said = read(folder, form, rows, **options)[1]
    except bmatch.InputError as error:
        return str(error)
    return said.partition("\n")[2]


def hinted(message, option):
    """The option with the value that the message gives it."""
    return {option: shlex.split(re.search(f"--{option} {_NAME}", message)[1])[0]}


def with_column(rows, position, column):
    return [[*row[:position], cell, *row[position:]] for row, cell in zip(rows, column, strict=True)]
