"""The pages in derivations/ are what render.py writes today, and are fit to read."""

import re
import runpy
from pathlib import Path

import pytest

from perturb.derivations.registry import builders

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "derivations"
render = runpy.run_path(str(FOLDER / "render.py"))["render"]
every_page = pytest.mark.parametrize("name", builders())


def page(name: str) -> str:
    """Only the first test renders. It shows that the others may read the file instead."""
    return (FOLDER / f"{name}.md").read_text(encoding="utf-8")


@every_page
@pytest.mark.slow
def test_page_is_fresh(name):
    fresh = page(name) == render(name)
    assert fresh, f"run: python derivations/render.py {name}"


def test_pages_and_manual_list_exactly_the_derivations():
    assert {path.stem for path in FOLDER.glob("*.md")} - {"README"} == set(builders())
    manual = (ROOT / "docs" / "checking.md").read_text(encoding="utf-8")
    assert set(re.findall(r"\]\(\.\./derivations/([a-z]\w+)\.md\)", manual)) == set(builders())
    assert sorted(re.findall(r"\]\((\w+)\.md\)", page("README"))) == sorted(builders())


@every_page
def test_markdown_leaves_the_mathematics_alone(name):
    """GitHub reads what stands between bare dollars as Markdown first, and bans a macro."""
    bare = re.sub(r"^```math$.*?^```$|\$`.*?`\$", "", page(name), flags=re.M | re.S)
    assert "$$" not in bare and "operatorname" not in page(name) and bare.count("$") % 2 == 0
    assert [x for x in bare.split("$")[1::2] if re.search(r"\\[,;!{}\\|]|\*|}_", x)] == []


@every_page
def test_page_starts_from_the_paper(name):
    assert "arXiv:2306.12702" in page(name).partition("**2.**")[0]


@every_page
def test_no_equation_is_shown_twice(name):
    blocks = re.findall(r"^```math$(.*?)^```$", page(name), flags=re.M | re.S)
    equations = [re.sub(r"\s|&|\\,", "", block) for block in blocks]
    assert equations and len(set(equations)) == len(equations)


@every_page
def test_every_claim_is_stated_in_a_step(name):
    """Any other is appended as sympy holds it, which repeats a step in a longer form."""
    assert "```math" not in page(name).partition("## Results")[2]


@every_page
def test_no_line_is_overlong(name):
    assert max(map(len, page(name).splitlines())) < 600


def test_the_papers_coefficients_keep_their_four_bessel_functions():
    first = page("paper_coefficients").split("```")[1]
    assert first.count(r"\mathrm{J}") == 4
