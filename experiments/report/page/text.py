"""The wording of figures and of users' text on a page."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from ....support.errors import printable
from ...scenario.document import keys_in_sections
from ...scenario.export import with_file_names
from ...scenario.scenario import Scenario, as_document
from ...scenario.values import split_plugin

_MOST_CHARACTERS = 20_000  # A page cuts the text of a scenario at this length.
# This matches the folders of an absolute path that begins a word.
_FOLDERS = re.compile(r"""(?<![^\s='"(\[,])(?:[A-Za-z]:)?[/\\](?:[^\s/\\'"<>]+[/\\])+(?=\S)""")

SHELF_LIFE_NOTE = "Beyond ten years, the battery's shelf life is the real limit."


class Answer(NamedTuple):
    """One of the sentences with which a page or a section opens."""

    topic: str
    lead: str  # The start of the sentence, which has the figure and is set in bold.
    rest: str = "."
    caveats: Sequence[str] = ()
    run: str | None = None  # In a study, the label of the run that the sentence recommends.


def in_db(value: float, digits: int = 1) -> str:
    """Return a level in dB as text, with a true minus sign.

    >>> in_db(-43.04), in_db(-0.01)
    ('−43.0 dB', '0.0 dB')
    """
    return f"{value:z.{digits}f} dB".replace("-", "−")


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'s' * (round(number) != 1)}"


def times(ratio: float) -> str:
    return f"{ratio:,.{0 if ratio >= 20 else 1}f} times"


def short(name: object, most: int = 40) -> str:
    """Shorten an id or a label in the middle, because long ones often differ only at the end.

    >>> short("codec=uniform, every=16", 15)
    'codec=u…very=16'
    """
    text, half = printable(name), (most - 1) // 2
    return text if len(text) <= most else f"{text[:half]}…{text[-half:]}"


class FileNames:
    """A function that removes the folders of absolute paths from text, and keeps the file names.

    >>> FileNames([])("file=/home/me/site/links.csv, loss=1/2")
    'file=links.csv, loss=1/2'
    """

    def __init__(self, scenarios: Iterable[Scenario]) -> None:
        # The pattern ends a path at a space, so folders with a space are replaced beforehand.
        folders = {f"{path.parent}/" for scenario in scenarios for path in _paths(scenario)}
        self._spaced = sorted((name for name in folders if " " in name), key=len, reverse=True)

    def __call__(self, text: str) -> str:
        for folder in self._spaced:
            text = text.replace(folder, "/folder/")
        return printable(_FOLDERS.sub("", text))


def _paths(scenario: Scenario) -> Iterator[Path]:
    for _, section, key in keys_in_sections(as_document(scenario)):
        value = section[key]
        if isinstance(value, str) and (plugin := split_plugin(value)):
            value = Path(plugin[0])
        yield from (
            v for v in (value if isinstance(value, list) else [value]) if isinstance(v, Path)
        )


def scenario_text(scenario: Scenario) -> str:
    """Return the scenario as TOML, with the names of its files but not their folders."""
    names = FileNames([scenario])

    def cleaned(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: cleaned(item) for key, item in value.items()}
        if isinstance(value, list):
            return [cleaned(item) for item in value[:_MOST_CHARACTERS]]
        return names(value) if isinstance(value, str) else value

    text = tomli_w.dumps(cleaned(with_file_names(as_document(scenario))))
    return text[:_MOST_CHARACTERS] + "…" * (len(text) > _MOST_CHARACTERS)
