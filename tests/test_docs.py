"""Every example of the manual runs, its links resolve, and it lists the public interface and the limits."""

import importlib.util
import re
import runpy
import shlex
from pathlib import Path

import pytest

import perturb
from perturb.cli.main import COMMANDS, main
from perturb.support import limits

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "(?:python|sh)")], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {"__name__": "example"}
    for block in blocks(page, "python"):
        if "import qutip" in block and not importlib.util.find_spec("qutip"):
            continue
        exec(compile(block, page.name, "exec"), names)  # the project's own text
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        words = shlex.split(line.partition(" > ")[0], comments=True)
        if words[:1] == ["perturb"] and words[1:] not in (
            ["demo"],
            ["verify"],
        ):  # these have tests of their own
            assert main(words[1:]) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_resolve(page):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_lists_the_public_interface():
    api, cli = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("api.md", "command-line.md"))
    methods = [name for name in dir(perturb.Disk) if not name.startswith("_")]
    assert [name for name in [*perturb.__all__, *methods] if not re.search(rf"[`.]{name}\b", api)] == []
    assert [name for name in COMMANDS if f"`{name}" not in cli] == []
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text("utf-8")] == []


def test_public_functions_have_examples():
    owners = {perturb: perturb.__all__, perturb.Disk: dir(perturb.Disk), perturb.plot: perturb.plot.__all__}
    public = [getattr(owner, name) for owner, names in owners.items() for name in names if name[0] != "_"]
    assert [x.__name__ for x in public if callable(x) and ">>>" not in x.__doc__] == []


def test_the_table_of_limits_is_fresh_and_whole():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    assert page == runpy.run_path(str(ROOT / "docs" / "limits.py"))["render"](), "run python docs/limits.py"
    assert [name for name in vars(limits) if name.isupper() and f"| `{name}` |" not in page] == []


def test_the_table_gives_the_number_of_rates_that_is_refused():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    most = int(re.search(r"\| ([\d,]+) \| `MAX_RATES`", page)[1].replace(",", ""))
    with pytest.raises(perturb.InputError, match=rf"count.*\b{most}\b"):
        perturb.Disk(gamma=1).spectrum(pe=1, count=most + 1, digits=20)
