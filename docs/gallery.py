"""Set every kind of formula in an article and in two columns: python docs/gallery.py DIRECTORY.

It needs pdflatex with revtex, and pdftoppm for the pages as pictures. formulas.png is the README's.
"""

import re
import subprocess
import sys
from pathlib import Path

import sympy as sp

import perturb
from perturb import Cutoffs, Start

# The class, the width of its lines in digits, and the notation.
LAYOUTS = {
    "article": (r"\documentclass{article}", 64, "default"),
    "revtex": (r"\documentclass[aps,pre,twocolumn,nobalancelastpage]{revtex4-2}", 44, "paper"),
}
BEST = ["Third-order amplitude", "Three equal rates", "Decay rate"]


def formulas():
    omega, tumble = sp.symbols("omega tumble")
    term, collected, small = perturb.dyson_term, perturb.collected_term, Cutoffs(2, 1)
    return {
        "Third-order amplitude": term(3),
        "Three equal rates": perturb.path_factor("a,a,a,b"),
        "Three different rates": perturb.path_factor("a,a,b,c"),
        "Second order, in exponentials": term(2, elementary=True),
        "Survival": term(2, quantity="survival"),
        "First passage of a chiral, tumbling swimmer": term(
            2, quantity="first_passage", omega=omega, tumble=tumble
        ),
        "Survival at a reactive wall": term(2, quantity="survival", reactivity=sp.Symbol("reactivity")),
        "Eighth order, with cutoffs": term(8, mode=(1, 0), j=1, cutoffs=Cutoffs(3, 2)),
        "Collected survival": collected(2, "survival", cutoffs=small, start=Start()),
        "Collected amplitude": collected(1, mode=(1, 0), j=1, cutoffs=small, omega=omega),
        "Collected in decimals": collected(
            2, "first_passage", gamma=0.8, cutoffs=small, start=Start(0.5, 0, 1)
        ),
        "Transform of the survival": perturb.laplace_term(2, "survival"),
        "Transform of an amplitude": perturb.laplace_term(2, "amplitude", j=1, mode=(1, 0)),
        "Chiral survival as a single sum": perturb.residue_term(1, "survival", chiral=True),
        "First passage as a single sum": perturb.residue_term(2, "first_passage"),
        "Decay rate": perturb.closed_form_rate(4),
        "Chiral decay rate": perturb.closed_form_rate(2, j=1, chiral=True),
        "Mean exit time": perturb.closed_form_moment(3),
        "Second moment, with tumbling": perturb.closed_form_moment(1, k=2, tumbling=True),
        "Mean exit time, with chirality": perturb.closed_form_moment(1, chiral=True),
        "Mean exit time, for fast turning": perturb.closed_form_moment(2).asymptotics(sp.oo, order=2),
        "Decay rate in numbers": perturb.Disk(4).eigenvalue_series(mode=(1, 0), order=8, digits=10)[0],
    }


def compiled(path, head, shown, width, notation):
    """Write and compile one file. The result lists its overfull lines."""
    body = "\n\n".join(
        rf"\medskip\noindent\textbf{{{title}}}" + "\n" + perturb.to_latex(x, width=width, notation=notation)
        for title, x in shown.items()
    )
    preamble = "\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\pagestyle{empty}"
    path.write_text(f"{head}\n{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n")
    command = ["pdflatex", "-interaction=nonstopmode", path.name]
    run = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, errors="replace")
    if run.returncode:
        raise RuntimeError(run.stdout[-2000:])
    return re.findall(r"Overfull \\hbox.*", run.stdout)


def main(directory):
    directory.mkdir(parents=True, exist_ok=True)
    shown, overfull = formulas(), []
    for name, (head, width, notation) in LAYOUTS.items():
        overfull += compiled(directory / f"{name}.tex", head, shown, width, notation)
        subprocess.run(["pdftoppm", "-png", "-r", "90", f"{name}.pdf", name], cwd=directory, check=True)
    page = r"\usepackage[paperwidth=19cm,paperheight=11.6cm,margin=4mm]{geometry}"
    head = r"\documentclass[twocolumn]{article}\raggedbottom" + page
    overfull += compiled(directory / "formulas.tex", head, {x: shown[x] for x in BEST}, 46, "paper")
    picture = ["pdftoppm", "-png", "-gray", "-r", "130", "-singlefile", "formulas.pdf", "formulas"]
    subprocess.run(picture, cwd=directory, check=True)
    return "\n".join(overfull) or 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
