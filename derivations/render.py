"""Write the page of every derivation, or of those named: `python derivations/render.py [NAME ...]`."""

import sys
from pathlib import Path

import perturb
from perturb.derivations.registry import builders


def render(name: str) -> str:
    return perturb.derive(name).markdown(github=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or builders():
        Path(__file__).with_name(f"{name}.md").write_text(render(name), encoding="utf-8")
