"""One table of readings, written in a random mix of the ways in which loggers write theirs."""

import csv
import gzip
import io
import random
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import openpyxl

NODES = ["door", "7", "Shed 2"]
EXCEL_ZERO = datetime(1899, 12, 30, tzinfo=UTC)


def spelled(*patterns):
    return lambda time: [time.strftime(pattern) for pattern in patterns]


def in_zone(hours, pattern):
    return lambda time: [time.astimezone(timezone(timedelta(hours=hours))).strftime(pattern)]


def naive(time):
    return time.replace(tzinfo=None)


# The names of the columns, and the cells that a time gives.
TIMES = [
    (["time"], spelled("%Y-%m-%d %H:%M:%S")),
    (["TIMESTAMP"], spelled("%Y-%m-%dT%H:%M:%S.000Z")),
    (["created_at"], spelled("%Y/%m/%d %H:%M:%S UTC")),
    (["when"], in_zone(5.5, "%Y-%m-%d %H:%M:%S%z")),
    (["Date Time, GMT-05:00"], in_zone(-5, "%m/%d/%y %I:%M:%S %p")),
    (["Zeit"], in_zone(1, "%d.%m.%Y %H:%M CET")),
    (["date"], spelled("%Y%m%d%H%M%S")),
    (["MESS_DATUM"], spelled("%Y%m%d%H%M")),
    (["time"], spelled("%y%m%d%H%M%S")),
    (["stamp"], spelled("%Y%m%dT%H%M%SZ")),
    (["time"], spelled("%d-%b-%Y %H:%M:%S")),
    (["Logged"], spelled("%B %d, %Y %I:%M %p")),
    (["time"], spelled("%a %b %d %H:%M:%S %Y")),
    (["time"], lambda time: [time.strftime("%d/%m/%Y %H:%M").removesuffix(" 00:00")]),
    (["time"], lambda time: [int(time.timestamp())]),
    (["timestamp"], lambda time: [int(time.timestamp()) * 1000]),
    (["date"], lambda time: [(time - EXCEL_ZERO) / timedelta(days=1)]),
    (["Date", "Time"], spelled("%d/%m/%Y", "%H.%M.%S")),
    (["Time", "Date"], spelled("%I:%M %p", "%m/%d/%Y")),
    (["Datum", "Uhrzeit"], spelled("%d.%m.%y", "%H:%M")),
    (["date", "time"], spelled("%Y%m%d", "%H%M")),
    (["YYYYMMDD", "hhmm"], lambda time: [time.strftime("%Y%m%d"), time.hour * 100 + time.minute]),
    (["year", "month", "day", "hour", "minute"], lambda time: list(time.timetuple()[:5])),
    (["YY", "MM", "DD", "hh", "mm"], spelled("%y", "%m", "%d", "%H", "%M")),
    (["Year", "DOY", "HHMM"], spelled("%Y", "%j", "%H%M")),
]
EXCEL_TIMES = [
    (["time"], lambda time: [naive(time)]),
    (["date", "time"], lambda time: [time.date(), naive(time).time()]),
]
GAPS = ["", "NAN", "NA", "-9999", "-9999.0", "-999.9", "mq", "unavailable", "-77", "ERR"]
DECLARED = ("-77", "ERR")


@dataclass
class Logged:
    values: np.ndarray
    start: datetime
    step: timedelta
    source: object = None
    options: dict = field(default_factory=dict)


def write_at_random(folder, seed):
    """The readings, and the files and the options that should give them back."""
    pick, generator = random.Random(seed), np.random.default_rng(seed)
    values = generator.normal(20, 3, (pick.randint(26, 40), len(NODES))).round(2)
    values[2:-2][generator.random(values[2:-2].shape) < 0.1] = np.nan
    start = datetime(
        pick.randint(1995, 2030), pick.randint(1, 12), pick.randint(13, 26), tzinfo=UTC
    )
    step = timedelta(minutes=pick.choice([60, 90, 180]))
    logged = Logged(values, start + timedelta(minutes=pick.choice([0, 1310])), step)

    is_workbook, gap = pick.random() < 0.1, pick.choice(GAPS)
    time_names, time_cells = pick.choice(TIMES + EXCEL_TIMES * 12 * is_workbook)
    if gap in DECLARED:
        logged.options["missing"] = [-77, "err"]

    def row(sample, *rest):
        cells = (gap if cell != cell else cell for cell in rest)
        return [*time_cells(logged.start + sample * step), *cells]

    layout, samples = pick.choice(["wide", "long", "fields", "files"]), range(len(values))
    if layout == "wide":
        tables = {"all": (NODES, [row(n, *values[n].tolist()) for n in samples])}
    elif layout == "files":
        logged.options["value_column"] = "Temp"
        tables = {
            f"log_{node}_x": (
                [f"Temp, °C (S/N: {k})", "RH"],
                [row(n, float(values[n, k]), 55.5) for n in samples[k:]],
            )
            for k, node in enumerate(NODES)
        }
        values[np.triu_indices(len(NODES), 1)] = np.nan  # each file starts a step later
    else:
        rows = [row(n, node, float(values[n, k])) for n in samples for k, node in enumerate(NODES)]
        names = [pick.choice(["station", "sensor_id"]), "_value"]
        if layout == "fields":
            names.append("_field")
            rows = [[*r, "temp"] for r in rows] + [[*r[:-1], 55.5, "humidity"] for r in rows]
            logged.options["where"] = {"_field": "temp"}
        if pick.random() < 0.5:
            pick.shuffle(rows)
        tables = {"all": (names, rows)}

    dress = {name: pick.random() < 0.3 for name in ("title", "units", "joined", "eof", "record")}
    suffix = ".xlsx" if is_workbook else pick.choice([".csv", ".dat", ".txt.gz"])
    style = pick.choice([",", ";", "\t"]), pick.choice([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
    encoding = pick.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    for name, (names, rows) in tables.items():
        lines = dressed([*time_names, *names], len(time_names), rows, **dress)
        logged.source = folder / f"{name}{suffix}"
        if is_workbook:
            write_workbook(logged.source, lines)
        else:
            write_text(logged.source, lines, *style, encoding)
    if layout == "files":
        logged.source = folder / f"log_*{suffix}"
    return logged


def dressed(names, time_count, rows, title, units, joined, eof, record):
    unit_row = ["TS"] * time_count + ["degC"] * (len(names) - time_count)
    if record:
        names, unit_row = [*names, "RECORD"], [*unit_row, "RN"]
        rows = [[*row, number] for number, row in enumerate(rows)]
    top = [["Plot Title: north slope"]] * title + [names] + [unit_row] * units
    return [*top, *rows[:9], *top * joined, *rows[9:], *[["EOF"]] * eof]


def write_text(path, lines, separator, quoting, encoding):
    def cell(value):
        return str(value).replace(".", ",") if separator == ";" and is_decimal(value) else value

    def is_decimal(value):
        return isinstance(value, float) or str(value).startswith("-99")

    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerows([map(cell, line) for line in lines])
    data = text.getvalue().encode(encoding)
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)


def write_workbook(path, lines):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    book.save(path)
