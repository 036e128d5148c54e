"""Sphinx's settings for the manual. The site must load nothing from the web."""

from importlib import metadata

from pygments.lexers import BashLexer, TextLexer
from sphinx.application import Sphinx

project = "adaptnet"
release = metadata.version("adaptnet")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["introductions"]  # generate.py copies these into its pages.

myst_heading_anchors = 4  # Headings get the anchors that they have on GitHub.

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types in the user's terms.
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
add_module_names = False

html_theme = "furo"
html_title = "adaptnet"
html_show_copyright = False
html_show_sourcelink = False


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.add_lexer("console", BashLexer)  # These blocks hold commands with no prompt or output.
