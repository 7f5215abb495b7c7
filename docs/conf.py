"""The manual as a site: make docs. Its root is the repository's, so the links of GitHub work unchanged."""

import json
import re
import shutil
import sys
from pathlib import Path

import perturb

sys.path.insert(0, str(Path(__file__).parent))
import reference  # noqa: E402

project = "perturb"
release = perturb.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton", "reference"]
extensions += ["sphinx.ext.mathjax", "sphinx-mathjax-offline"]  # the site carries its own MathJax
root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "docs/**.md",
    "docs/api/*.rst",
    "derivations/*.md",
    "notebooks/*.ipynb",
]
exclude_patterns = [".*", "build"]  # not worth a walk

myst_enable_extensions = ["dollarmath", "amsmath"]
myst_dmath_double_inline = True
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
smartquotes_action = "D"  # dashes only: a prime is not an apostrophe
highlight_language = "none"
nb_execution_mode = "off"
nb_merge_streams = True
nb_render_markdown_format = "myst"

default_role = "py:obj"
add_module_names = False  # those of the results are internal
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"perturb {release}"
html_static_path = ["site.css", "site.js"]
html_css_files = ["site.css"]
html_js_files = ["site.js"]
html_use_index = False
copybutton_selector = ":not(.output) > div.highlight > pre"
copybutton_exclude = ".gp, .go"  # the prompts and the output of an example
html_copy_source = False
html_show_copyright = False


def toctree(pages, caption=""):
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    return "\n\n```{toctree}\n" + options + "\n" + "\n".join(pages) + "\n```\n"


def contents(name, text):
    """The tables of contents, from lists that GitHub shows too. Sphinx warns of a page that is in none."""
    if name == "README":
        rows = re.findall(r"(?m)^\| ([^|]+) \| (\[.*) \|$", text.partition("\n## Manual\n")[2])
        link = re.compile(r"\[([^]]+)\]\(([^)]+)\)")
        return "".join(
            toctree([f"{title} <{path}>" for title, path in link.findall(links)], caption)
            for caption, links in rows
        )
    if name == "derivations/README":
        return toctree(re.findall(r"\]\((\w+\.md)\)", text))
    if name == "docs/api":
        pages = [f"api/{page}" for page, _, _ in reference.pages()]
        return "\n## Every signature and result" + toctree(pages).replace(":hidden:", ":maxdepth: 1")
    return ""


def latex_as_markdown(text):
    """Jupyter reads a LaTeX output as prose with formulas in it. Sphinx would take it for one formula."""
    notebook = json.loads(text)
    for cell in notebook["cells"]:
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if latex := "".join(data.pop("text/latex", "")):
                display = r"\$\$.*?\$\$|\\begin\{align\*\}.*?\\end\{align\*\}"
                data.setdefault("text/markdown", re.sub(display, r"\n\n\g<0>\n\n", latex, flags=re.S))
    return json.dumps(notebook)


def search_terms(text):
    """A comment ``<!-- search: one, another -->`` makes its section the first hit for those words."""

    def entries(match):
        return "```{eval-rst}\n.. index::\n" + "".join(f"   ! {x}\n" for x in match[1].split(", ")) + "```"

    return re.sub(r"(?m)^<!-- search: (.*) -->$", entries, text)


def prepare(app, name, source):
    suffix = app.env.doc2path(name).suffix
    if suffix == ".md":  # GitHub protects inline mathematics with backticks
        source[0] = re.sub(r"\$`([^`]+)`\$", r"$\1$", search_terms(source[0])) + contents(name, source[0])
    elif suffix == ".ipynb":
        source[0] = latex_as_markdown(source[0])


def front_page(app, error):
    if not error and app.builder.name == "html":
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", prepare)
    app.connect("build-finished", front_page)
