"""Write docs/limits.md from the values and comments of perturb/support/limits.py: python docs/limits.py."""

import inspect
import re
from pathlib import Path

from perturb.support import limits

INTRODUCTION = """\
<!-- Written by `python docs/limits.py` from perturb/support/limits.py. Edit that file. -->

# Limits

Look up how large a question may be. An argument past its limit raises `InputError` (exit code 2). A solver
that reaches a limit before its tolerance raises `AccuracyError` (exit code 3). A question that is allowed
can still be slow or miss its tolerance: [accuracy](accuracy.md) gives the tested range."""
HEADER = "\n| What | Limit | Name in the code |\n|---|---|---|"


def number(value):
    if isinstance(value, tuple):
        return " / ".join(map(number, value))
    short = re.sub(r"e\+?0*", "e", f"{value:.0e}")
    return short if value >= 1e6 and float(short) == value else f"{value:,}".removesuffix(".0")


def rows(name, comment):
    value = getattr(limits, name)
    if not comment:
        raise ValueError(f"{name} needs a comment on its line that tells a user what it bounds")
    parts = [(comment, value)]
    if isinstance(value, dict):
        parts = zip(comment.split("; "), value.values(), strict=True)
    for what, bound in parts:
        what, least = what.replace("|", r"\|"), "at least " * name.startswith("MIN_")
        yield f"| {what} | {least}{number(bound)} | `{name}` |"


def render():
    lines, previous = [INTRODUCTION], ""
    for line in inspect.getsource(limits).splitlines():
        if line.startswith("# "):
            lines.append(line[2:] if previous.startswith("# ") else f"\n## {line[2:]}\n")
        elif name := re.match(r"[A-Z][A-Z_\d]*(?= =|:)", line):
            if previous.startswith("# "):
                lines.append(HEADER)
            lines.extend(rows(name[0], line.partition("  # ")[2]))
        previous = line
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(render(), encoding="utf-8")
