"""The time of each row in seconds. Dates count from 1970, in UTC unless they name a zone."""

import numpy as np

from ..cells import is_number
from .columns import UNITS, has_clocks, has_times
from .dates import from_dates, from_pattern
from .numbers import DAY_1970, from_numbers
from .parts import from_clock, from_parts, time_of_day
from .source import Times, TimeSource
from .written import ORDERS, split_dates


def check_format(form: str) -> str:
    """The value of a key ``time_format`` in its usual spelling."""
    if "%" not in form and form.strip().lower() not in (*ORDERS, *DAY_1970, *UNITS):
        raise ValueError(
            f"should be an order ({', '.join(ORDERS)}), a unit (s, ms, us, ns, min, h, days), "
            'excel or matlab for their day numbers, or a pattern such as "%d/%m/%Y %H:%M"'
        )
    return form if "%" in form else form.strip().lower()


def read_times(source: TimeSource) -> Times:
    table, (first, *rest) = source.table, source.columns
    if source.form and "%" in source.form:
        return Times(from_pattern(source, source.form), "dates")
    cells = table.sample(first)
    numbers = [cell for cell in cells if is_number(cell)]
    are_numbers = 2 * len(numbers) > len(cells)
    if rest and are_numbers and all(len(cell.partition(".")[0]) <= 4 for cell in numbers):
        return Times(from_parts(source), "dates")
    # 14.03.25 is a date, but 14.00.25 a time of day.
    if has_clocks(table, first) and np.isnan(split_dates(cells).seconds()).any():
        if (
            rest and has_times(table, rest[0]) and not has_clocks(table, rest[0])
        ):  # the list has the date last
            return read_times(source._replace(columns=[rest[0], first, *rest[1:]]))
        return Times(from_clock(source, first) + time_of_day(source, rest), "clock")
    clock = time_of_day(source, rest)
    if are_numbers:
        return from_numbers(source, clock)
    return Times(from_dates(source, split_dates(table.texts(first)), clock), "dates")
