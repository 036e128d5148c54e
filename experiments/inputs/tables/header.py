"""Where a text table or a sheet begins, whether it has a header, and how wide it is."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path

from ....support.errors import InputError, some, warn
from ..record import decide, full_key, given
from .cells import column_key, is_date, is_number, is_value, is_words
from .delimited import Row

_SAMPLED_ROWS = 200


@dataclass(frozen=True)
class Top:
    titles: list[Row]  # The titles and the comments above the table.
    rows: list[Row]  # A sample that starts with the table's first row.
    has_header: bool
    unused_header: str = ""  # Why the last title is not used as the header, if it looks like one.

    @cached_property
    def width(self) -> int:
        return self.rows[0].extent if self.has_header else _usual_width(self.rows)

    def needed_width(self) -> int:
        """Return the number of cells that a row must have.

        This can be less than the width, because loggers leave out trailing columns of remarks.
        """
        below = [row.cells for row in self.rows[1:] if not row.is_comment]
        if not any(is_date(cell) for cells in below[:5] for cell in cells):
            return self.width
        numeric = (1 + place for cells in below for place, c in enumerate(cells) if is_number(c))
        return min(max(numeric, default=self.width), self.width)


def read_top(path: Path, rows: Iterator[Row], names: set[str]) -> Top:
    """Take the titles and a sample from ``rows``. A row with two of ``names`` is the header."""
    line = lines[0] if isinstance(lines := given("header_row"), list) else lines
    above: list[Row] = []
    for row in rows:
        if row.extent and (row.line == line if line else not row.is_comment):
            break
        above += [row] if row.extent else []
    else:
        problem = f"no row on line {line}. Correct {full_key('header_row')}"
        raise InputError(f"{path} has {problem if line else 'no rows of data. Check the file'}.")
    decide(path, "header", "none", "header_row")
    sample = [row, *islice(rows, _SAMPLED_ROWS)]
    if line:
        return Top(above, _with_all_names(sample, is_given=True), True)

    # The last comment may be the header, or the last two may be the names and the units.
    fit = [len(comment.cells) == len(row.cells) for comment in above[-2:]]
    kept = 2 if fit == [True, True] and is_number(row.cells[0]) else 1
    above, sample = above[:-kept], above[-kept:] + sample
    width = _usual_width(sample)
    extent = max(row.extent for row in sample if len(row.cells) == width and not row.is_comment)
    for index, row in enumerate(sample if line is None else []):
        if _is_header(sample, index, names, row.extent in (extent, width)):
            if row.is_comment:
                decide(path, f"comment on line {row.line}", "the header", "header_row", "a remark")
            return Top(above + sample[:index], _with_all_names(sample[index:]), True)
    index = next((n for n, row in enumerate(sample) if _is_data(row, width, extent)), 0)
    title, unused = sample[index - 1], ""
    is_wide = index and not title.is_comment and 2 * title.extent > width > 2
    if is_wide and not any(map(is_words, sample[index].cells)):
        unused = f"line {title.line} has {title.extent} names for {width} cells"
        decide(
            path, "header", f"absent, since {unused}", f"header_row = {title.line}", "on that line"
        )
    return Top(above + sample[:index], sample[index:], False, unused)


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if row.extent and not row.is_comment)
    wordy = Counter(len(row.cells) for row in rows if any(map(is_words, row.cells)))
    return max(widths, key=lambda width: (2 * widths[width] - wordy[width], width))


def _is_data(row: Row, width: int, extent: int) -> bool:
    has_words = any(map(is_words, row.cells)) and not is_date(row.cells[0])
    has_words |= len(row.cells) == 1 < width and is_date(row.cells[0])
    return bool(row.extent) and not (row.is_comment or (has_words and row.extent != extent))


def _is_header(sample: list[Row], index: int, names: set[str], has_width: bool) -> bool:
    """Return whether a row has two of ``names``, and is not a title or comment that cites them."""
    row = sample[index]
    # In a row that has a time or a number, words that are repeated in nearby rows are node ids and
    # not column names.
    near = [r.cells for r in sample[max(index - 2, 0) : index + 3] if any(map(is_value, r.cells))]
    ids = {cell for cells in near if cells != row.cells and row.cells in near for cell in cells}
    words = {column_key(cell) for cell in row.cells if is_words(cell) and cell not in ids}
    # A comment cannot be data, so its numbers count as names too.
    count = len(names & words.union(row.cells if row.is_comment else []))
    fits_below = any(len(other.cells) == len(row.cells) for other in sample[index + 1 :])
    is_no_prose = not row.is_comment and (2 * count > row.extent or fits_below)
    return count >= 2 and (has_width or is_no_prose)


def _with_all_names(sample: list[Row], is_given: bool = False) -> list[Row]:
    """Return the sample with any missing column names added to its header.

    A header is one name short if the separator also splits each date from its time. A header that
    the user has chosen may be shorter still, and its last columns are then named by number.
    """
    names, rows = sample[0].cells, [row for row in sample[1:] if row.extent and not row.is_comment]
    if {len(row.cells) for row in rows[:20]} == {len(names) + 1}:
        for place, (date, clock) in enumerate(pairwise(rows[:20][-1].cells), start=1):
            if ":" in clock and is_date(clock) and is_date(date):
                names = [*names[:place], "clock", *names[place:]]
                break
    unnamed = range(len(names), rows[-1].extent if rows and is_given else 0)
    return [Row(sample[0].line, [*names, *(f"column {c + 1}" for c in unnamed)]), *sample[1:]]


def under_first_header(path: Path, rows: Iterable[Row], header: list[str]) -> Iterator[Row]:
    """Yield the rows with their cells in the column order of ``header``.

    Concatenated files may have a later header that lists all or most of the same names in another
    order. The rows below such a header are rearranged.
    """
    names, keys = set(filter(is_words, header)), list(map(column_key, header))
    first, own = set(keys) - {""}, keys
    is_plain = len(first) == len(keys) - keys.count("") > 1
    for row in rows:
        cells = row.cells
        if is_plain and not (row.is_comment or names.isdisjoint(cells)):
            found = set(map(column_key, cells)) - {""}
            others = [cell for cell in cells if column_key(cell) not in first]
            is_alike = found >= first or (found <= first and 2 * len(found) > len(first))
            if is_alike and not any(map(is_value, others)):
                own = list(map(column_key, cells))
                own = keys if own[: row.extent] == keys else own
                if own is not keys:
                    dropped, empty = some(filter(None, others)), some(sorted(first - found))
                    problem = "this header has other columns, so rows below are matched by name."
                    problem += f" Dropped columns: {dropped}." * bool(dropped)
                    problem += f" Columns left empty: {empty}." * bool(empty)
                    warn(f"{path}, line {row.line}: {problem}")
                    yield row._replace(cells=header)
                    continue
        if own is not keys and len(cells) == len(own) and not row.is_comment:
            cell_of = dict(zip(own, cells, strict=True))
            row = row._replace(cells=[cell_of.get(key, "") for key in keys])
        yield row
