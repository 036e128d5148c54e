"""Write the reference of keys from the scenario's model, and that of commands from the program.

``make docs`` runs this. The pages are committed, so that they can be read without a build, and a
test fails if they are out of date.
"""

import ast
import inspect
import itertools
import json
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from adaptnet.experiments import Scenario
from adaptnet.experiments.cli import app
from adaptnet.experiments.scenario.layout import FILES, FileLayout, LayoutSection
from adaptnet.experiments.scenario.values import Choices, Section
from adaptnet.messaging.codecs.registry import CODECS
from adaptnet.nodes.algorithms.registry import ALGORITHMS
from adaptnet.nodes.protocols.registry import PROTOCOLS

DOCS = Path(__file__).parent
_NOTICE = "<!-- docs/generate.py writes this page. Edit {}, and run `make docs`. -->"
_ENTRIES = {"algorithm": [*ALGORITHMS.values(), *PROTOCOLS.values()], "exchange": CODECS.values()}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
_NOUNS = {int: "whole number", float: "number", str: "name"}
_VAGUE = {"a list", "a name", "a table", "`false`", "`1`"}  # The text of a key says more.
_NO_LIMIT = 1e15  # A larger bound only guards against overflow, and would distract the reader.


def pages() -> dict[Path, str]:
    """Return the text of each generated page."""
    return {
        DOCS / "reference/scenario.md": _page("scenario", "experiments/scenario/", _keys()),
        DOCS / "reference/commands.md": _page("commands", "experiments/cli/", _commands()),
    }


def _page(name: str, source: str, blocks: Iterator[str]) -> str:
    introduction = (DOCS / "introductions" / f"{name}.md").read_text("utf-8").rstrip()
    notice = _NOTICE.format(f"{source} or docs/introductions/")
    return "\n\n".join([notice, introduction, *blocks]) + "\n"


def _keys() -> Iterator[str]:
    sections = {name: _table_in(field) for name, field in Scenario.model_fields.items()}
    yield "## Top level"
    yield from _entries(Scenario, "", [name for name, table in sections.items() if not table])
    for name, section in sections.items():
        if section is None:
            continue
        yield f"## `[{name}]`"
        summary = next(base.__doc__ for base in section.__mro__ if base.__doc__)
        yield inspect.cleandoc(summary).rstrip()
        if section is LayoutSection:
            rows = [(f"`[layout.{file}]`", f"`{key}`") for file, (key, _) in FILES.items()]
            yield _table(("Table", "The file that it describes"), rows)
            yield from _entries(FileLayout, "layout.FILE.", list(FileLayout.model_fields))
        else:
            yield from _entries(section, f"{name}.", list(section.model_fields))


def _entries(model: type[BaseModel], prefix: str, names: Sequence[str]) -> Iterator[str]:
    meanings = _meanings(model) | _meanings_in_registries(prefix.rstrip("."))
    for name in names:
        field = model.model_fields[name]
        yield f"### `{prefix}{name}`"
        yield _described(meanings, prefix, name)
        if table := _table_in(field):
            yield "Each item of the list has these keys:"
            inner = _meanings(table)
            yield "\n".join(
                _wrapped(f"- `{key}`: {_described(inner, f'{prefix}{name}.', key)} {_values(own)}")
                for key, own in table.model_fields.items()
            )
        elif values := _values(field):
            yield _wrapped(values)


def _described(meanings: dict[str, str], prefix: str, name: str) -> str:
    if not meanings.get(name):
        raise LookupError(f"the key {prefix}{name} has no text for the reference")
    return meanings[name]


def _meanings(model: type[BaseModel]) -> dict[str, str]:
    """Return the text that follows each field in the source of the model and of its bases."""
    found = {}
    for base in model.__mro__[: model.__mro__.index(Section)]:
        module = ast.parse(inspect.getsource(inspect.getmodule(base) or base))
        for node in module.body:
            if isinstance(node, ast.ClassDef) and node.name == base.__name__:
                for pair in itertools.pairwise(node.body):
                    match pair:
                        case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                            found[name] = inspect.cleandoc(text).rstrip()
    return found


def _meanings_in_registries(section: str) -> dict[str, str]:
    users: dict[Any, dict[str, None]] = {}
    for entry in _ENTRIES.get(section, []):
        for key in entry.keys:
            users.setdefault(key, {})[f"`{entry.name}`"] = None
    return {
        key.name: _wrapped(f"{key.meaning} It applies to {_series(list(names), 'and')}.")
        for key, names in users.items()
        if key.meaning
    }


def _table_in(field: FieldInfo) -> type[BaseModel] | None:
    """Return the model of a key whose value is a table of keys, or a list of such tables."""
    kinds = field.annotation, *get_args(field.annotation)
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), None)


def _values(field: FieldInfo) -> str:
    """Say what a key takes and what its default is, as far as the model states them."""
    forms = list(dict.fromkeys(_forms(field.annotation, field.metadata)))
    is_worth_saying = all(forms) and not _VAGUE.issuperset(forms)
    sentences = [f"It takes {_series(forms, 'or')}."] if is_worth_saying else []
    if field.is_required():
        sentences.append("It is required.")
    elif field.default not in (None, {}):
        sentences.append(f"The default is `{json.dumps(field.default).removesuffix('.0')}`.")
    return " ".join(sentences)


def _forms(kind: Any, metadata: Sequence[Any] = ()) -> list[str]:
    """Name each form that a value may have. A form that a function checks has an empty name."""
    origin, arguments = get_origin(kind), get_args(kind)
    for item in metadata:
        if isinstance(choices := getattr(item, "func", None), Choices):
            own = ["a class", '`"file.py:Class"`'] * choices.or_plugin
            return [f'`"{name}"`' for name in choices.names] + own
    if origin is Annotated:
        inner = [part for item in arguments[1:] for part in getattr(item, "metadata", [item])]
        return _forms(arguments[0], [*inner, *metadata])
    if origin in (Union, UnionType):
        return [form for one in arguments if one is not NoneType for form in _forms(one, metadata)]
    if origin is Literal or kind is bool:
        return [f"`{json.dumps(value)}`" for value in arguments or (True, False)]
    if origin is list:
        return [f"a list{_length(metadata)}"]
    if origin is dict:
        return ["a table"]
    return [f"a {_NOUNS[kind]}{_range(metadata)}" if kind in _NOUNS else ""]


def _limits(metadata: Sequence[Any], names: Sequence[str]) -> dict[str, float]:
    """Return the limits of these names. The last limit of each name is the tightest."""
    pairs = ((name, getattr(item, name, None)) for name in names for item in metadata)
    return {name: value for name, value in pairs if value is not None and abs(value) < _NO_LIMIT}


def _range(metadata: Sequence[Any]) -> str:
    limits = {
        name: f"{int(value):,}" if value == int(value) else f"{value:g}"
        for name, value in _limits(metadata, list(_BOUNDS)).items()
    }
    if limits.keys() == {"ge", "le"}:
        return f" from {limits['ge']} to {limits['le']}"
    words = " and ".join(f"{_BOUNDS[name]} {value}" for name, value in limits.items())
    return f" that is {words}" if words else ""


def _length(metadata: Sequence[Any]) -> str:
    limits = _limits(metadata, ["min_length", "max_length"])
    if len(limits) < 2:
        return ""
    return f" of {limits['min_length']} to {limits['max_length']} items"


def _commands() -> Iterator[str]:
    program: Any = typer.main.get_command(app)
    yield "## Options of `adaptnet` itself"
    yield _parameters(program)
    for name, command in program.commands.items():
        arguments = [_usage(one) for one in command.params if one.param_type_name == "argument"]
        yield f"## `adaptnet {name}`"
        yield f"```text\n{' '.join(['adaptnet', name, *arguments, '[OPTIONS]'])}\n```"
        yield inspect.cleandoc(command.help)
        yield _parameters(command)


def _parameters(command: Any) -> str:
    if lacking := [one.name for one in command.params if not one.help]:
        raise LookupError(f"{lacking[0]} of the command {command.name} has no help")
    rows = [
        (f"`{_usage(one)}`", " ".join(one.help.split()) + " You must give this." * one.required)
        for one in command.params
    ]
    return _table(("Argument or option", "Meaning"), rows)


def _usage(parameter: Any) -> str:
    """Spell a parameter here, because Typer's own spelling changes between its versions."""
    value = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "option":
        return " ".join(
            [
                " / ".join(parameter.opts + parameter.secondary_opts),
                *[value] * (not parameter.is_flag),
            ]
        )
    return value if parameter.required or value.startswith("[") else f"[{value}]"


def _table(header: tuple[str, str], rows: Sequence[tuple[str, str]]) -> str:
    cells = ([cell.replace("|", "\\|") for cell in row] for row in (header, ("---", "---"), *rows))
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def _series(items: Sequence[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _wrapped(text: str) -> str:
    indent = "  " * text.startswith("- ")
    options: Any = {"break_on_hyphens": False, "break_long_words": False}
    return textwrap.fill(text, 100, subsequent_indent=indent, **options)


if __name__ == "__main__":
    for path, text in pages().items():
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")
