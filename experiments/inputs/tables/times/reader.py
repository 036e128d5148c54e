"""The time of each row in seconds. Dates count from 1970, in UTC unless they name a zone."""

import numpy as np

from ...record import decide
from ..cells import is_number
from .columns import UNITS, has_clocks, has_times
from .dates import TimeSource, from_clock, from_dates, from_parts, from_pattern, time_of_day
from .numbers import DAY_1970, TWO_COUNTS, Times, from_numbers
from .written import ORDERS, split_dates
from .zones import zone_of


def check_format(form: str) -> str:
    """The value of a key ``time_format`` in its usual spelling."""
    if "%" not in form and form.strip().lower() not in (*ORDERS, *DAY_1970, *UNITS, *TWO_COUNTS):
        raise ValueError(
            f"should be an order ({', '.join(ORDERS)}), a unit (s, ms, us, ns, min, h, days), "
            f"{', '.join(TWO_COUNTS)} for two columns, {', '.join(DAY_1970)} for day numbers, or a "
            'pattern such as "%d/%m/%Y %H:%M"'
        )
    return form if "%" in form else form.strip().lower()


def read_times(source: TimeSource) -> Times:
    table, (first, *rest) = source.table, source.columns
    decide(table.source, "time format", source.form or "dates", source.key)
    if (dates := table.data[first]).dtype.kind == "M":
        seconds = (dates - np.datetime64(0, "s")) / np.timedelta64(1, "s") - zone_of(table, [first])
        return Times(seconds + time_of_day(source, rest), "dates")
    if source.form and "%" in source.form:
        return Times(from_pattern(source, source.form), "dates")
    cells = table.sample(first)
    numbers = [cell for cell in cells if is_number(cell)]
    if 2 * len(numbers) > len(cells):
        is_year = all(len(cell.partition(".")[0]) <= 4 for cell in numbers)
        if rest and is_year and source.form not in TWO_COUNTS:
            return Times(from_parts(source), "dates")
        return from_numbers(source)
    # 14.03.25 is a date, but 14.00.25 a time of day.
    if has_clocks(table, first) and np.isnan(split_dates(cells).seconds()).any():
        if (
            rest and has_times(table, rest[0]) and not has_clocks(table, rest[0])
        ):  # the date is last
            return read_times(source._replace(columns=[rest[0], first, *rest[1:]]))
        decide(table.source, "time format", "times of day, or durations", source.key)
        return Times(from_clock(source, first) + time_of_day(source, rest), "clock")
    clock = time_of_day(source, rest)
    return Times(from_dates(source, split_dates(table.data[first]), clock), "dates")
