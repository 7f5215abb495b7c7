"""The README's examples print what it says they do, and the release has one version."""

import re
from pathlib import Path

import perturb

ROOT = Path(__file__).parent.parent


def test_the_outputs_shown_are_the_real_ones(capsys):
    code = "".join(
        re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "README.md").read_text(encoding="utf-8"))
    )
    exec(compile(code, "README.md", "exec"), {})  # the project's own text
    assert capsys.readouterr().out.splitlines() == re.findall(r"(?m)^# (.*)", code)


def test_the_version_is_cited_and_has_its_changes():
    assert f"\nversion: {perturb.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {perturb.__version__}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
