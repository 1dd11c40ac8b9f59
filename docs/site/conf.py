"""The manual as a site: `make site`. Its source is the repository, so that links work in both."""

import os
from typing import Any

import jupyter_causal

project = "jupyter_causal"
release = jupyter_causal.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

root_doc = "docs/index"
include_patterns = [
    "README.md",
    "docs/*.md",
    "docs/*/*.md",
    "docs/reference/*.rst",
    "notebooks/*.ipynb",
]
exclude_patterns = [".*", "build", "labextension", "tests", "workspace", "**/.ipynb_checkpoints"]
templates_path = ["templates"]
default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
myst_heading_anchors = 3
highlight_language = "none"

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_timeout = 600
nb_execution_raise_on_error = True
# A result shows its notes itself, and has a static picture for readers with no kernel.
nb_output_stderr = "remove"
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]
nb_ipywidgets_js = {}
os.environ["JUPYTER_CAUSAL_WARM_UP"] = "0"

html_theme = "furo"
html_title = project
html_show_copyright = html_copy_source = False


def setup(app: Any) -> None:
    """The examples have `%causal` lines, which only IPython's lexer knows."""
    from ipython_pygments_lexers import IPython3Lexer

    app.add_lexer("python", IPython3Lexer)
