"""The Dyson term M^(4)."""

from pathlib import Path

from perturb import derive


def render() -> str:
    return derive("dyson_order_4").markdown(github=True)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(render(), encoding="utf-8")
