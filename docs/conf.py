"""Settings for Sphinx. The site asks nothing of the network, and works from a folder."""

import sys
from pathlib import Path

import mdp_inv

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project, author, release = "mdp_inv", "The mdp_inv developers", mdp_inv.__version__
copyright = f"2026, {author}"
extensions = ["myst_parser", "formulas", "python_reference", "stray_markup"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "e"  # Quotes mark Python's strings, and two hyphens start a flag.

default_role = "literal"
autodoc_typehints = "none"  # The docstrings give the types in words.
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_domain_indices = False
html_copy_source = False
html_show_search_summary = False  # It fetches each page, which a browser refuses in a folder.
html_math_renderer = "mathml"
