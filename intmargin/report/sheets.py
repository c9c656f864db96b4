"""Tables as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from intmargin.errors import printable

# Where the list separator is a semicolon, a spreadsheet starts a cell after each one.
_FORMULA = re.compile(r"""(^|;)(?=[ "]*[-=+@])""")


def _inert(cell: Any) -> Any:
    return _FORMULA.sub(r"\1'", printable(cell)) if isinstance(cell, str) else cell


def to_csv(rows: Iterable[Sequence[Any]]) -> bytes:
    """Write rows. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return stream.getvalue().encode()
