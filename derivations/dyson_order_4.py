"""The Dyson term M^(4)."""

from pathlib import Path

from perturb.derivations.higher_orders import higher_order


def render() -> str:
    return higher_order(4).markdown(github=True)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(render(), encoding="utf-8")
