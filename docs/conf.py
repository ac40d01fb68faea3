"""Sphinx settings. Build with `sphinx-build -W docs docs/_build`."""

import varident

project = "varident"
author = "The varident developers"
copyright = f"2026, {author}"
release = varident.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build", "jupyter_execute", "measured/*"]
html_theme = "furo"
html_title = f"varident {release}"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 120
nb_merge_streams = True

add_module_names = False  # the modules that define result classes are private
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"
default_role = "py:obj"
numpydoc_show_class_members = False


def _hide_constructor(app, what, name, obj, options, signature, returns):
    """Results and adapters come from methods, so their constructors are private."""
    if (
        what == "class"
        and signature
        and obj not in (varident.Bootstrap, varident.Delta)
    ):
        return "", None
    return None


def setup(app):
    app.connect("autodoc-process-signature", _hide_constructor, priority=100)
