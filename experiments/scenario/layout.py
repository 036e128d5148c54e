"""The keys of ``[layout]``, which overrule what the readers find out about each file."""

import codecs
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from ..inputs.tables.delimited import ALIGNED
from .values import AnyCase, Id, Section

# For each file: the key that names it, and the roles that ``columns`` can give.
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
    separator: Annotated[str, AfterValidator(_separator)] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    comments: bool | None = None
    utc_offset: Annotated[float, Field(ge=-24, le=24)] | None = None
    columns: dict[str, Id] | None = None
    senders: Annotated[Literal["rows", "columns"], AnyCase] | None = None


class LayoutSection(Section):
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
