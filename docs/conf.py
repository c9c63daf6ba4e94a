"""Build the manual, with no network: ``sphinx-build -W docs docs/_build/html``."""

import os
import shutil
import warnings
from pathlib import Path

os.environ.update(MPLBACKEND="Agg", MNE_BROWSER_BACKEND="matplotlib", MNE_BROWSE_RAW_SIZE="10,7")

import mne  # noqa: E402

import mne_afop  # noqa: E402

project = "mne-afop"
author = "The mne-afop developers"
copyright = author
version = release = mne_afop.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
highlight_language = "text"

autodoc_typehints = "none"  # the docstrings give the types, with shapes and units
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator",
    "exclude-members": "get_metadata_routing,set_fit_request",
}
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_static"]
html_show_sourcelink = False
html_theme_options = {"header_links_before_dropdown": 7, "show_toc_level": 2}
html_sidebars = {"index": [], "changelog": [], "api": []}

REPORTS = Path(__file__).parent / "_build" / "reports"
REPORTS.mkdir(parents=True, exist_ok=True)
html_extra_path = [str(REPORTS)]


def embed_page(block: tuple, block_vars: dict, gallery_conf: dict) -> str:
    """Show the HTML file that a block of a tutorial saved as ``page``, in a frame below it."""
    if "page = " not in block[1]:
        return ""
    name = f"{Path(block_vars['src_file']).stem}_page.html"
    shutil.copy(block_vars["example_globals"]["page"], REPORTS / name)
    frame = f'<iframe src="../{name}" title="The saved page" width="100%" height="700"></iframe>'
    link = f'<p><a href="../{name}">Open it in the whole window.</a></p>'
    return f"\n.. raw:: html\n\n   {frame}{link}\n"


def reset_mne(gallery_conf: dict, fname: str) -> None:
    """Start each tutorial with MNE quiet, and without Agg's warning that it has no window."""
    mne.set_log_level("warning")
    warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")


sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "within_subsection_order": "FileNameSortKey",
    "image_scrapers": ("matplotlib", embed_page),
    "reset_modules": ("matplotlib", reset_mne),
    "ignore_repr_types": r"matplotlib\.|Figure|Annotations|Raw|Report",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "remove_config_comments": True,
    "write_computation_times": False,
}
suppress_warnings = ["config.cache"]  # Sphinx cannot pickle the two functions above
