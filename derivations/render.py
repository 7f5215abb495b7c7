"""Write the page of every derivation, or of those named: `python derivations/render.py [NAME ...]`."""

import re
import sys
from pathlib import Path

import perturb
from perturb.derivations.registry import builders

# The symbols that all pages share, by a pattern of their LaTeX. A page defines any other in its steps.
SYMBOLS = {
    r"\\(var)?(phi|theta)(?![_^])|(?<![a-zA-Z\\])r(?![a-zA-Z])": (
        r"$r$ and $\phi$ are the polar coordinates, and $\theta$ is the heading. "
        "The radius and the diffusivity are 1."
    ),
    r"(r|\\phi|theta)_\{?0": r"$r_0$, $\phi_0$ and $\theta_0$ are the start.",
    r"\\var(phi|theta)(?![_^])": r"$\varphi$ and $\vartheta$ are the paper's letters for the two angles.",
    r"\\mathbf\{u\}": r"$\mathbf{u}$ is the unit vector of the heading.",
    r"\\mathrm\{Pe\}": r"$\mathrm{Pe}$ is the Péclet number, the speed in those units.",
    r"\\gamma": r"$\gamma$ is the rotational diffusivity.",
    r"\\omega": r"$\omega$ is the chirality, the angular velocity of the heading.",
    r"(?<![a-zA-Z\\])L(?![a-zA-Z])": (
        r"$L = L_0 + \mathrm{Pe} L_1$ evolves the density: $L_0$ diffuses and turns, and $L_1$ swims."
    ),
    r"\^\{?\\dagger": r"$\dagger$ marks the adjoint, which acts on the start.",
    r"\\ell": r"$\ell$ is the orbital angular momentum, the harmonic of $\phi$.",
    r"j - \\ell|\\ell, ?j": r"$j$ is the total angular momentum, and $j - \ell$ the harmonic of $\theta$.",
    r"(?<![a-zA-Z\\])J_|\\mathrm\{J\}": r"$J_\ell$ is the Bessel function of the first kind.",
    r"(?<![a-zA-Z\\])I_": r"$I_\ell$ is the modified Bessel function of the first kind.",
    r"z_\{[^{}]*,": r"$z_{\ell,n}$ is the $n$th positive zero of $J_\ell$, unless the page changes the wall.",
    r"\\mathrm\{j\}": r"$`\mathrm{j}_{\ell,n}`$ is the paper's name for the $n$th positive zero of $J_\ell$.",
    r"\\psi[_^]": r"$\psi_{n,\ell,j}$ is a passive mode, with the radial index $n$. A star conjugates it.",
    r"\\lambda": r"$\lambda$ is a decay rate.",
    r"c\^\{?(\\pm|\+|-|\\sigma)": r"$c^\pm$ is the element of $L_1$ from $\ell$ to $\ell \pm 1$.",
    r"M\}?\^\{\(": r"$M^{(q)}$ is the coefficient of $\mathrm{Pe}^q$ in the amplitude of a mode.",
    r"S\}?\^\{\(": r"$S^{(q)}$ is the coefficient of $\mathrm{Pe}^q$ in the survival probability.",
    r"T\^\{\(": r"$T_k^{(q)}$ is the coefficient of $\mathrm{Pe}^q$ in moment $k$ of the exit time.",
    r"E\(t;": r"$E(t; a, b, \dots)$ is the convolution in time of $e^{-a t}$, $e^{-b t}$ and so on.",
    r"Z[_^]": r"$Z_d^m$ is Zernike's radial polynomial of degree $d$ and order $m$.",
    r"\\varphi(_\{?d|\^\{?m)": r"$\varphi_d^m = Z_d^m - Z_{d+2}^m$ is a radial basis function.",
    r"P[_^][^$ ]*\^\{(\\left)?\(": r"$P_k^{(\alpha,\beta)}$ is Jacobi's polynomial.",
    r"\\Gamma": r"$\Gamma$ is Euler's gamma function.",
    r"\\delta": r"$\delta$ is Kronecker's delta if it has indices, and else Dirac's.",
}


def linked(steps: str) -> str:
    """With a link for each derivation that is cited by its name."""
    names = "|".join(builders())
    return re.sub(rf"`({names})`", lambda x: f"[{x[1].replace('_', ' ')}]({x[1]}.md)", steps)


def render(name: str) -> str:
    steps, heading, results = perturb.derive(name).markdown(github=True).partition("## Results")
    mathematics = " ".join(x[0] for x in re.finditer(r"(?s)```math.*?```|\$[^$]+\$", steps + results))
    used = [f"- {meaning}\n" for pattern, meaning in SYMBOLS.items() if re.search(pattern, mathematics)]
    symbols = f"## Symbols\n\n{''.join(used)}\n" if used else ""
    return linked(steps) + symbols + heading + results


if __name__ == "__main__":
    for name in sys.argv[1:] or builders():
        Path(__file__).with_name(f"{name}.md").write_text(render(name), encoding="utf-8")
