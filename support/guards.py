"""The apostrophe that keeps a spreadsheet from running a cell of a CSV as a formula."""

import re

# A spreadsheet would run a cell that starts like this as a formula, unless the cell is a plain
# number.
_FORMULA = re.compile(r"'*\s*(?![-+]?\d+(\.\d+)?\Z)[-+=@\t\r]")


def guarded(cell: str) -> str:
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unguarded(cell: str) -> str:
    """Return the cell without the apostrophe that `guarded` has added, if it added one.

    >>> unguarded(guarded("=1+1")), unguarded(guarded("'=1+1")), unguarded("'tis")
    ('=1+1', "'=1+1", "'tis")
    """
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
