"""Print results on standard output, as aligned tables or as one JSON document."""

import argparse
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple


class Column(NamedTuple):
    """The key of a value in each row, the heading above it, and its format specification."""

    key: str
    heading: str
    style: str = ""


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def print_table(rows: Iterable[Mapping[str, Any]], columns: Sequence[Column], title: str = "") -> None:
    """Print the title, the rows and a blank line. Words are aligned to the left and all else to the right."""
    rows = list(rows)
    laid_out = []
    for key, heading, style in columns:
        cells = [heading, *(cell(row[key], style) for row in rows)]
        align = str.ljust if all(isinstance(row[key], str) for row in rows) else str.rjust
        width = max(map(len, cells))
        laid_out.append([align(text, width) for text in (heading, "-" * width, *cells[1:])])
    lines = ["  ".join(line).rstrip() for line in zip(*laid_out, strict=True)]
    print(*([title] if title else []), *lines, "", sep="\n")


def cell(value: Any, style: str) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "no limit" if value == math.inf else format(value, style)


def print_json(document: Any) -> None:
    """Print strict JSON, in which a number that is undefined or infinite becomes null."""
    print(json.dumps(plain(document), indent=2, allow_nan=False, default=str))


def plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
