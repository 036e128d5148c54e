"""The keys of ``[layout]``, which overrule what the readers find out about each file."""

import codecs
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from ..inputs.tables.delimited import ALIGNED
from .values import AnyCase, Id, Section

# Each file has the key that names it, and the roles that ``columns`` can give to its columns.
FILES = {
    "network": ("network.file", ("sender", "receiver")),
    "positions": ("network.positions", ()),
    "cluster": ("network.cluster_file", ("node", "cluster")),
    "true_cluster": ("network.true_cluster_file", ("node", "cluster")),
    "combination": ("network.combination_file", ()),
    "links": ("links.file", ("sender", "receiver", "delivery", "loss", "time", "channel")),
    **{name: (f"signals.{name}_file", ()) for name in ("series", "input", "desired", "regressor")},
    "target": ("signals.target_file", ("name", "tap", "coefficient", "gain")),
    "bank": ("algorithm.bank_file", ()),
}


def _header_row(value: Any) -> Any:
    lines = value if isinstance(value, list) and len(value) == 2 else [value]
    are_lines = all(type(line) is int and 0 < line < 2**31 for line in lines)
    if value is False or (are_lines and lines == sorted(lines)):
        return value
    raise ValueError("should be a line from 1 on, its [first, last] line with the units, or false")


def _separator(value: str) -> str:
    value = {"tab": "\t", "\\t": "\t", "space": " "}.get(value.lower(), value)
    if value != ALIGNED and (len(value) != 1 or value in '"\r\n\0'):
        raise ValueError(f'should be one character, "tab", "space" or "{ALIGNED}"')
    return value


def _encoding(value: str) -> str:
    try:
        b"text".decode(value, "replace")
    except (LookupError, ValueError):
        raise ValueError('should be an encoding, such as "utf-8" or "shift-jis"') from None
    return codecs.lookup(value).name


class FileLayout(Section):
    header_row: Annotated[Any, PlainValidator(_header_row)] | None = None
    """The line of the header, counted from 1. Give `[first, last]` if rows of units follow the
    header, or `false` if there is no header.
    """
    separator: Annotated[str, AfterValidator(_separator)] | None = None
    """What separates the columns: one character, `"tab"`, `"space"` for any white space, or
    `"aligned"` for two or more spaces.
    """
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other of the two marks then separates thousands."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """The text encoding. It may be any that Python knows, such as `"shift-jis"`."""
    comments: bool | None = None
    """Whether rows that begin with `#`, `%`, `//` or `Total` are skipped, as they are by default.
    With `false` they are data.
    """
    utc_offset: Annotated[float, Field(ge=-24, le=24)] | None = None
    """The hours by which the file's times are ahead of UTC. It does not apply to times that end in
    `Z`, `UTC` or an offset such as `+01:00`. It is 0 if the file does not say.
    """
    columns: dict[str, Id] | None = None
    """The column that has each role, by name or by number, as in `{ sender = 2, receiver = 1 }`. A
    table with this key is never read as a matrix.

    `network` has the roles `sender` and `receiver`. `links` has those two, `delivery` or `loss`,
    `time` and `channel`. The files of clusters have `node` and `cluster`, and `target` has `name`,
    `tap`, `coefficient` and `gain`.
    """
    senders: Annotated[Literal["rows", "columns"], AnyCase] | None = None
    """Whether the rows or the columns of a square matrix are the senders. The rows send unless the
    file says otherwise. A square table with this key is always read as a matrix.
    """


class LayoutSection(Section):
    """Keys that overrule what adaptnet [works out about a
    file](../guides/files.md#see-how-a-file-was-read).

    Each file has a table of its own, such as `[layout.series]` for `signals.series_file`. If the
    file is a list or a glob, the keys hold for every file in it. Whatever you leave out is worked
    out from the file.
    """

    network: FileLayout | None = None
    positions: FileLayout | None = None
    cluster: FileLayout | None = None
    true_cluster: FileLayout | None = None
    combination: FileLayout | None = None
    links: FileLayout | None = None
    series: FileLayout | None = None
    input: FileLayout | None = None
    desired: FileLayout | None = None
    regressor: FileLayout | None = None
    target: FileLayout | None = None
    bank: FileLayout | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, layout in self:
            roles, columns = FILES[name][1], (layout and layout.columns) or {}
            if unknown := [role for role in columns if role not in roles]:
                known = f"it has {', '.join(roles) or 'none, and adaptnet check shows the keys'}"
                raise ValueError(f"{name}.columns has no role {unknown[0]!r}; {known}")
            if {"delivery", "loss"} <= columns.keys():
                raise ValueError(f"{name}.columns has both delivery and loss; keep one")
        return self
