"""Run-and-tumble."""

from pathlib import Path

from perturb.derivations import derive


def render() -> str:
    return derive("tumbling").markdown(github=True)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(render(), encoding="utf-8")
