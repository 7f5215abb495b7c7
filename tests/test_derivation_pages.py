"""The pages in derivations/ are what their scripts write today."""

import re
import runpy
from pathlib import Path

import pytest

from perturb.derivations.registry import builders

ROOT = Path(__file__).parent.parent
SCRIPTS = sorted((ROOT / "derivations").glob("*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_page_is_fresh(script):
    page = script.with_suffix(".md")
    fresh = page.exists() and page.read_text(encoding="utf-8") == runpy.run_path(str(script))["render"]()
    assert fresh, f"run: python derivations/{script.name}"


def test_every_page_has_a_script():
    pages = {page.stem for page in (ROOT / "derivations").glob("*.md")} - {"README"}
    assert pages == {script.stem for script in SCRIPTS}


def test_every_derivation_has_a_page_and_a_line_in_the_manual():
    scripts = "".join(script.read_text(encoding="utf-8") for script in SCRIPTS)
    manual = (ROOT / "docs" / "derivations.md").read_text(encoding="utf-8")
    assert [name for name in builders() if f'derive("{name}")' not in scripts] == []
    assert [name for name in builders() if f"`{name}`" not in manual] == []
    links = re.findall(r"\]\(\.\./(derivations/[\w.]+)\)", manual)
    assert links and [link for link in links if not (ROOT / link).exists()] == []


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_markdown_leaves_the_mathematics_alone(script):
    """GitHub reads what stands between bare dollars as Markdown first, and bans a macro."""
    page = script.with_suffix(".md").read_text(encoding="utf-8")
    bare = re.sub(r"^```math$.*?^```$|\$`.*?`\$", "", page, flags=re.M | re.S)
    assert "$$" not in bare and "operatorname" not in page and bare.count("$") % 2 == 0
    assert [x for x in bare.split("$")[1::2] if re.search(r"\\[,;!{}\\|]|\*|}_", x)] == []
