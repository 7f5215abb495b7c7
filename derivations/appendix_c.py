"""Orders 1 and 2 against the paper's appendix C."""

from pathlib import Path

from perturb.derivations import derive


def render() -> str:
    return derive("appendix_c").markdown(github=True)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(render(), encoding="utf-8")
