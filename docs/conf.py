"""The manual as a site: sphinx-build -W docs site"""

project = "qcars-bench"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = project
html_show_copyright = False

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
# Docstrings put code between single backticks, as Markdown does.
default_role = "literal"
napoleon_use_ivar = True
# The docstrings say what each argument is, and NumPy's types would fill a page.
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "member-order": "bysource"}
