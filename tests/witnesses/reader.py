"""Evaluate printed LaTeX as a reader would: from the page and its legend alone, without perturb."""

import re
from functools import cache
from itertools import product

import mpmath as mp

CLOSING = {"(": ")", "[": "]", r"\{": r"\}", "{": "}"}
ALIASES = {r"\vartheta": r"\theta", r"\varphi": r"\phi", r"\chi": r"\psi"}


def tokens(text):
    text = text.replace("\n\\end{align*}\n\\begin{align*}\n", " \\\\\n")
    text = re.sub(r"(?<=\d)(\\,| \\\\\n&\\quad \{\})(?=\d)", "", text)  # groups of digits
    text = re.sub(r"\\mathrm\{j\}", "z", text)
    text = re.sub(r"\\mathrm\{(\w)\}", r" \1", text).replace(r"\mathrm{tumble}", r"\tumble ")
    text = re.sub(
        r"\\(begin|end)\{align\*\}|where|\\\\|&|\{\}|\\(quad|times|cdot|bigg?[lr]?|,|substack)", " ", text
    )
    return [ALIASES.get(x, x) for x in re.findall(r"\d+\.\d+|\d+|\\[a-zA-Z]+|\\.|n'|\S", text)]


def split(items, *marks):
    """At the marks that no bracket encloses."""
    parts, depth = [[]], 0
    for item in items:
        depth += (item in CLOSING) - (item in CLOSING.values())
        if depth == 0 and item in marks:
            parts.append([])
        else:
            parts[-1].append(item)
    return parts


def group(items):
    """Take a bracket off the front, and return its content."""
    closing, depth = CLOSING[items[0]], 0
    for end, item in enumerate(items):
        depth += (item in CLOSING) - (item in CLOSING.values())
        if depth == 0:
            assert item == closing
            content, items[: end + 1] = items[1:end], []
            return content
    raise AssertionError("a bracket is left open")


def script(items, mark):
    return group(items) if items[:1] == [mark] and items.pop(0) else []


@cache
def zero(l, n):
    with mp.workdps(50):
        return mp.besseljzero(abs(l), n)


def convolution(t, *rates):
    rates = sorted(rates, key=lambda x: (mp.re(x), mp.im(x)))
    if abs(rates[0] - rates[-1]) < 1e-30:
        return t ** (len(rates) - 1) / mp.factorial(len(rates) - 1) * mp.exp(-rates[0] * t)
    return (convolution(t, *rates[:-1]) - convolution(t, *rates[1:])) / (rates[-1] - rates[0])


class Page:
    def __init__(self, latex):
        formula, _, legend = latex[: latex.rindex(r"\end{align*}")].partition("where")
        self.rights = [split(x, "=")[-1] for x in split(tokens(formula), ",") if x]
        self.legend = {}
        for (letter, *left), right in (split(x, "=") for x in split(tokens(legend), ",", ".") if x):
            script(left, "^")
            slots = ["".join(slot) for slot in split(script(left, "_"), ",") if slot]
            self.legend.setdefault((letter, len(slots)), []).append((slots, right))

    def values(self, known):
        """Each equation's value. `known` is by LaTeX, with an index run on: {"r0": ...}."""
        self.seen = {}
        return [self.value(right, known) for right in self.rights]

    def value(self, items, known):
        items, total = list(items), 0
        while items:
            sign = (
                {"+": 1, "-": -1, r"\pm": known.get(r"\pm")}[items.pop(0)]
                if items[0] in ("+", "-", r"\pm")
                else 1
            )
            total += sign * self.product(items, known)
        return total

    def product(self, items, known):
        result = mp.mpf(1)
        while items and items[0] not in ("+", "-", r"\pm"):
            if items[0] == r"\sum":
                return result * self.sum(items, known)
            result *= (
                1 / self.power(items, known) if items[0] == "/" and items.pop(0) else self.power(items, known)
            )
        return result

    def sum(self, items, known):
        items.pop(0)
        below, above = script(items, "_"), script(items, "^")
        below = group(below) if below[0] == "{" else below
        names, (first, *bound) = split(below, "=")
        names = ["".join(x for x in name if x not in "_{}") for name in split(names, ",")]
        choices = (1, -1) if first == r"\pm" else range(int(first), int(above[0]) + 1)
        total, after = 0, []
        for choice in product(choices, repeat=len(names)):
            here, rest = known | dict(zip(names, choice, strict=True)), list(items)
            steps = (self.value(tokens(rf"\ell_{{{k}}}"), here) for k in range(len(names)))
            inside = not bound or max(map(abs, steps)) <= int(bound[-1])
            if inside:
                total += self.product(rest, here)
                after = rest
        items[:] = after
        return total

    def power(self, items, known):
        base = self.atom(items, known)
        return base ** self.value(script(items, "^"), known) if items[:1] == ["^"] else base

    def atom(self, items, known):
        def each(content):
            return [self.value(x, known) for x in split(content, ",", ";")] if content else []

        if items[0] in CLOSING:
            return self.value(group(items), known)
        head = items.pop(0)
        if head[0].isdigit():
            return mp.mpf(head)
        if head == r"\frac":
            return self.value(group(items), known) / self.value(group(items), known)
        functions = {r"\sqrt": mp.sqrt, r"\cos": mp.cos, r"\exp": mp.exp, "E": convolution}
        if head in functions:
            return functions[head](*each(group(items)))
        upper = script(items, "^") if head in ("c", r"\psi") and self.has_index(items) else []
        lower = [int(x) for x in each(script(items, "_"))]
        if head in ("J", "I"):
            return (mp.besselj if head == "J" else mp.besseli)(*lower, *each(group(items)))
        if head in ("z", r"\delta") and len(lower) == 2:
            return zero(*lower) if head == "z" else mp.mpf(lower[0] == lower[1])
        for slots, right in self.legend.get((head, len(lower)), []):
            given = dict(zip(slots, lower, strict=True))
            if all(int(slot) == x for slot, x in given.items() if slot[-1].isdigit()):
                given |= {r"\pm": self.value(upper, known)} if head == "c" else {}
                if len(lower) < 2:  # it may depend on the indices of a sum
                    return self.value(right, known | given)
                if (key := (head, *given.values())) not in self.seen:
                    self.seen[key] = self.value(right, known | given)
                return self.seen[key]
        return mp.mpmathify(({"e": mp.e, "i": mp.j, r"\pi": mp.pi} | known)[head + "".join(map(str, lower))])

    @staticmethod
    def has_index(items):
        rest = list(items)
        return script(rest, "^") and rest[:1] == ["_"]
