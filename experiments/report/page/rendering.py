"""Filling in a template. The style and the scripts are inlined, and nothing else may run."""

import base64
import hashlib
import re
from functools import cache, partial
from importlib import resources
from typing import Any

import jinja2

_PACKAGE = __name__.rsplit(".", 2)[0]
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=(dB|[kMGT]?B|[nµmkM]?J|m?s|min|h|days|years)\b)")
_SCRIPTS = (
    "dom",
    "units",
    "axes",
    "curves",
    "front",
    "network_drawing",
    "network_key",
    "network",
    "start",
)


def render(template: str, **content: Any) -> str:
    return _environment().get_template(template).render(content)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(_PACKAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # The filter tojson escapes <, > and &, so no text can end the block that holds it.
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["unbroken"] = partial(_BEFORE_A_UNIT.sub, "\N{NO-BREAK SPACE}")
    style = _text("page.css")
    script = "\n".join(['"use strict";', *(_text(f"{name}.js") for name in _SCRIPTS)])
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    environment.globals |= {"style": style, "script": script, "policy": policy}
    return environment


def _text(name: str) -> str:
    return (resources.files(_PACKAGE) / "templates" / name).read_text("utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
