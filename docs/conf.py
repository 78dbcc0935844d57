"""The settings with which Sphinx builds this folder as a site. `./run docs` uses them."""

import nbformat
from pygments.lexers.python import PythonLexer

from exosnap import __version__

project = "exosnap"
release = __version__
html_title = f"exosnap {release}"
html_theme = "furo"
html_show_copyright = False
html_copy_source = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
source_suffix = {".md": "markdown", ".ipynb": "markdown"}
exclude_patterns = ["_build", ".ipynb_checkpoints"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only, so that quoted values can be copied
default_role = "py:obj"

autodoc_typehints = "none"  # the docstrings give the types, with their units
napoleon_google_docstring = False
# These keep names that share one description, such as "times, exposure", together.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False


def notebook_as_markdown(app, name, source):
    """Show a notebook's cells. It is not run, because its data are not part of the project."""
    path = app.env.doc2path(name)
    if path.suffix == ".ipynb":
        blocks = [
            f"```python\n{cell.source}\n```" if cell.cell_type == "code" else cell.source
            for cell in nbformat.reads(source[0], as_version=4).cells
        ]
        blocks.insert(1, f"To see its figures, download and run {{download}}`{path.name}`.")
        source[0] = "\n\n".join(blocks)


def setup(app):
    app.add_lexer("snakemake", PythonLexer)
    app.connect("source-read", notebook_as_markdown)
    return {"parallel_read_safe": True}
