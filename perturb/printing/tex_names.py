"""A user's name for a symbol, in LaTeX that compiles: as TeX if it is sound mathematics, and else as text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable

_GREEK = dict(
    zip(
        "αβγδεϵζηθϑικλμνξπϖρϱσςτυφϕχψωΓΔΘΛΞΠΣΥΦΨΩ",
        """alpha beta gamma delta varepsilon epsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi
        varpi rho varrho sigma varsigma tau upsilon varphi phi chi psi omega
        Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega""".split(),  # noqa: SIM905
        strict=True,
    )
)
_SIGNS = {"ℓ": "ell", "ħ": "hbar", "ℏ": "hbar", "∂": "partial", "∇": "nabla", "∞": "infty", "±": "pm"}
_SIGNS |= {"∓": "mp", "†": "dagger", "⊥": "perp", "∥": "parallel", "↑": "uparrow", "↓": "downarrow"}
_SIGNS |= {"…": "dots", "∆": "Delta", "⟨": "langle", "⟩": "rangle", "·": "cdot", "×": "times"}
_COMMANDS = {letter: f"\\{command} " for letter, command in (_GREEK | _SIGNS).items()}
_COMMANDS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο′−", "ABEZHIKMNOPTXo'-", strict=True))  # TeX has no others for these
_ACCENTS = {"\u0300": "grave", "\u0301": "acute", "\u0302": "hat", "\u0303": "tilde", "\u0304": "bar"}
_ACCENTS |= {"\u0306": "breve", "\u0307": "dot", "\u0308": "ddot", "\u030a": "mathring", "\u030c": "check"}
_ACCENTS |= {"\u20d7": "vec"}
_ESCAPES = {x: f"\\{x}" for x in "%&#$_{}"} | {x: f"{{{x}}}" for x in "+=<>*,;:"}
_ESCAPES |= {"\\": r"\backslash ", "^": r"{\wedge}", "~": r"{\sim}", "-": r"\text{-}", "'": r"\text{'}"}
_ESCAPES |= {" ": r"\;", "\n": r"\;"}

# The commands that a name may use, with the number of their arguments. They all only set mathematics.
_WORDS = "max min sup inf lim log ln exp sin cos tan det dim arg deg"
_PLAIN = f"""varkappa digamma aleph beth gimel daleth eth hslash mho wp Re Im imath jmath prime ast star circ
    bullet ddagger dag top bot to rightarrow leftarrow Rightarrow Leftarrow leftrightarrow Uparrow Downarrow
    updownarrow ldots cdots oplus ominus otimes odot diamond triangle square Box sharp flat emptyset sim le ge
    leq geq neq approx in mid vert Vert lvert rvert lbrace rbrace sum prod int quad rm bf it cal sf tt
    left right big bigl bigr varGamma varDelta varTheta varLambda varXi varPi varSigma varUpsilon varPhi
    varPsi varOmega {_WORDS}"""
_DECORATIONS = """boldsymbol bm pmb operatorname widehat widetilde overline underline overrightarrow
    dddot ddddot sqrt"""
_OF_ONE = f"mathrm mathit mathbf mathsf mathtt mathcal mathbb mathfrak mathscr mathnormal {_DECORATIONS}"
_OF_TEXT = ("text", "textrm", "textit", "textbf", "textsf", "texttt", "textnormal", "mbox")
_ARGUMENTS = dict.fromkeys([*_GREEK.values(), *_SIGNS.values(), *_PLAIN.split(), *"%&#$_{}|,;:! "], 0)
_ARGUMENTS |= dict.fromkeys([*_ACCENTS.values(), *_OF_ONE.split(), *_OF_TEXT], 1)
_ARGUMENTS |= dict.fromkeys(["frac", "tfrac", "dfrac", "overset", "underset"], 2)
_NEED_BRACES = {*_ACCENTS.values(), *_WORDS.split(), *_DECORATIONS.split(), *",;:! "}
_NEED_BRACES |= {"dots", "ldots", "cdots", "neq", "quad", "tfrac", "dfrac", "overset", "underset", "mbox"}
_NEED_BRACES |= {"sum", "prod", "int", "rm", "bf", "it", "cal", "sf", "tt"}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.?|[^ ]", re.DOTALL)
_DELIMITER = re.compile(r"[][()|./<>]|\\(?:[{}|]|[lr]?(?:angle|vert|brace)|Vert)")

_BRACKET = re.compile(r"\{[^{}]*\}|\([^()]*\)|\[[^][]*\]|\|[^|]*\\rangle|\\langle.*?\\rangle")
_OPERATOR = re.compile(r"[-+=<>/]|(?<!\\)[*,].|\\(?:pm|mp|cdot|times|oplus|otimes)(?![A-Za-z])")
_SCRIPT = re.compile("(?P<low>[₀-₋ₐ-ₜᵢⱼ]+)|[⁰¹²³⁴-⁻]+")
_FONT_SWITCH = re.compile(r"\\(?:rm|bf|it|cal|sf|tt)(?![A-Za-z])")


def tex_name(name: str, as_mathematics: Callable[[str], str]) -> str:
    """`as_mathematics` is sympy's reading of a name, with its indices, accents and spelled-out letters."""
    plain = _with_scripts(name)
    has_stray_underscores = re.fullmatch(r"\w+", plain) and not re.fullmatch(r"[^\W_]+(_[^\W_]+)*", plain)
    text = in_ascii(as_mathematics(plain)) if name.strip() and name.isprintable() else ""
    is_tex = "\\" in name
    # In TeX a space only ends a command; elsewhere it parts words.
    has_words = not is_tex and " " in re.split("[_^]", _outside_brackets(name))[0]
    is_compound = has_words or _has_loose_operator(text)
    is_mathematics = text.strip() and not has_stray_underscores and _is_sound(_TOKEN.findall(text.strip()))
    if is_mathematics and (is_tex or not is_compound):
        if _FONT_SWITCH.search(_outside_brackets(text)):  # it would act on the rest of the formula
            text = f"{{{text}}}"
        return f"({text})" if is_compound else text
    letters = in_ascii("".join(_ESCAPES.get(x, x) for x in name))
    if has_stray_underscores:
        return rf"\mathit{{{letters}}}"
    return rf"(\mathrm{{{letters}}})" if is_compound else rf"\mathrm{{{letters}}}"


def _has_loose_operator(text: str) -> bool:
    """Whether an operator stands outside all indices and brackets, so that a power would bind to a part."""
    bare = re.sub(r"[_^](?:[-+*]|\\[A-Za-z]+)", "", _outside_brackets(text))
    return bool(_OPERATOR.search(bare))


def _outside_brackets(text: str) -> str:
    """The text with a 0 in place of each pair of brackets and what they hold."""
    while (shorter := _BRACKET.sub("0", text)) != text:
        text = shorter
    return text


def in_ascii(text: str) -> str:
    """Mathematics with a command for each Greek letter and accent. What TeX lacks goes by its code point."""
    if text.isascii() and text.isprintable():
        return text
    pieces: list[str] = []
    for letter in (part for x in text for part in _decomposed(x)):
        if letter in _ACCENTS and pieces and (pieces[-1].isalnum() or len(pieces[-1]) > 1):
            pieces[-1] = f"\\{_ACCENTS[letter]}{{{pieces[-1].strip()}}}"
        elif " " <= letter <= "~" or letter == "\n":
            pieces.append(letter)
        else:
            pieces.append(_COMMANDS.get(letter, rf"{{\langle\mathrm{{U{ord(letter):04X}}}\rangle}}"))
    return re.sub(r"(?<=[A-Za-z]) $", "", "".join(pieces))


def _decomposed(letter: str) -> str:
    """A letter and its accents. The micro sign becomes mu, and so on."""
    if letter in _COMMANDS:
        return letter
    parts = unicodedata.normalize("NFKD", letter)
    is_letter = parts[0] in _COMMANDS or (parts[0].isascii() and parts[0].isalnum())
    return parts if is_letter and all(x in _ACCENTS for x in parts[1:]) else letter


def _with_scripts(name: str) -> str:
    """x_12 for x₁₂, and x^2 for x². Before a further letter the script needs braces, as in x^{2}y."""

    ends = [script.end() for script in _SCRIPT.finditer(name)]
    needs_braces = any(name[end : end + 1].isalpha() for end in ends)

    def spelled(script: re.Match[str]) -> str:
        mark = "_" if script["low"] else "^"
        letters = unicodedata.normalize("NFKC", script[0]).replace("−", "-")
        return f"{mark}{{{letters}}}" if needs_braces else mark + letters

    return _SCRIPT.sub(spelled, name)


def _is_sound(tokens: list[str]) -> bool:
    """Whether TeX takes the tokens as one piece of mathematics, also with an exponent after them."""
    rest = tokens[::-1]
    try:
        _read_group(rest)
    except (ValueError, IndexError, RecursionError):
        return False
    return not rest


def _read_group(rest: list[str], is_text: bool = False) -> None:
    """Take tokens off the end of `rest`, up to a closing brace. Raises ValueError at a fault."""
    scripts: list[str] = []
    open_delimiters = 0
    while rest and rest[-1] != "}":
        token = rest[-1]
        if token in ("_", "^", "'") and not is_text:
            # Primes are a superscript, which only further primes or a ^ may continue directly.
            is_second = token in scripts and token != "'"
            if is_second or (token != "_" and ("^" in scripts or ("'" in scripts and scripts[-1] != "'"))):
                raise ValueError("a double script")
            scripts.append(rest.pop())
            if token != "'":
                _read_script(rest)
            continue
        scripts = []
        open_delimiters += (token == r"\left") - (token == r"\right")
        if open_delimiters < 0:
            raise ValueError(r"\right without \left")
        _read_item(rest, is_text=is_text)
    if open_delimiters:
        raise ValueError(r"\left without \right")


def _read_script(rest: list[str]) -> None:
    """What follows _ or ^. Without braces TeX takes a letter or a font's command, but no accent or word."""
    if rest[-1][1:] in _NEED_BRACES and rest[-1].startswith("\\"):
        raise ValueError("a script without braces")
    _read_item(rest, is_argument=True)


def _read_item(rest: list[str], is_text: bool = False, is_argument: bool = False) -> None:
    token = rest.pop()
    if token == "{":
        _read_group(rest, is_text)
        rest.pop()
    elif token in ("%", "&", "#", "$", "~", "_", "^", "}") or (is_argument and token == "'"):
        raise ValueError("a special character")
    elif token.startswith("\\"):
        command = token[1:]
        is_mathematics = (command.isalpha() and command not in _OF_TEXT) or command == "|"
        if command not in _ARGUMENTS or (is_text and is_mathematics):
            raise ValueError("an unknown command")
        is_sized = command in ("left", "right", "big", "bigl", "bigr")
        if is_sized and (is_argument or not _DELIMITER.fullmatch(rest.pop())):
            raise ValueError("no delimiter")
        for _ in range(_ARGUMENTS[command]):
            inner = rest[-1][1:]  # empty, unless it is a command
            if _ARGUMENTS.get(inner) and not {command, inner} <= set(_ACCENTS.values()):
                raise ValueError("an argument that needs braces, since it takes one itself")
            _read_item(rest, is_text=command in _OF_TEXT, is_argument=True)
