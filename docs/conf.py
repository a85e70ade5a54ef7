"""Sphinx's settings. Build the site with: sphinx-build -W docs docs/_build/html"""

import sys
from pathlib import Path

from kaiabm import __version__

sys.path.insert(0, str(Path(__file__).parent / "tools"))

project, release = "kaiabm", __version__
extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.viewcode",
    "sphinxarg.ext",
    "generated_sections",
    "name_links",
    "source_links",
]
exclude_patterns = ["_build", "**.ipynb_checkpoints", "tutorial.md"]  # see tutorial.ipynb

myst_heading_anchors = 3
myst_ref_domains = ["std"]
smartquotes = False  # they would turn --option into a dash
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600  # seconds for a cell, which may have to compile the kernels
nb_merge_streams = True

default_role = "py:obj"  # so that `name` in a docstring links to that name
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
viewcode_follow_imported_members = True

html_theme = "furo"
html_title = f"kaiabm {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
