"""Set a tidy expression as a run of pieces, between which a line may break."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.printing.breaks import Piece, after, between, whole
from perturb.printing.content import PLUS_MINUS, SignSum
from perturb.printing.style import Box, Style, row
from perturb.printing.tidy import tidy
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.names import Name
from perturb.symbolic.robin import RobinZero

# What a break costs. The outermost plus or minus sign is the best place.
IN_BRACKETS, IN_PRODUCT, IN_CALL = 6, 4, 8
_BRACKETS = 3  # the room that a pair takes
_SPARE = 2  # of a line's margin, which sum signs may take
_LEAST_SUMMAND = 14  # the room that it has, however wide its sum signs are
# A factor that would run into the next: a short root, a list of indices or a star, a word, or a decimal.
_NEEDS_SPACE_AFTER = re.compile(r"\\sqrt\{\\?\w+\}$|[,*][^{]*\}\}?$|tumble\}$|\.\d+$")
_CALLS = {sp.cos: "cos", sp.sin: "sin", sp.log: "log", sp.Max: "max", sp.Min: "min", sp.exp: "exp"}
_USERS_CALLS = (AppliedUndef, sp.Abs, sp.conjugate, sp.tan, sp.sinh, sp.cosh, sp.tanh)


class Setter:
    """`room` is the widest that a piece should be. With none, as in an index, fractions take a slash."""

    def __init__(self, style: Style) -> None:
        self.style = style
        self.marks = style.marks

    def inline(self, node: sp.Expr) -> str:
        """On one row, for an exponent or a sentence."""
        return self.style.small(whole(self.pieces(node, None)).text)

    def _index(self, node: sp.Expr) -> str:
        return re.sub(r" ([-+±]|\+-) ", r"\1", self.inline(node))

    def pieces(self, node: sp.Expr, room: float | None) -> list[Piece]:
        pieces: list[Piece] = []
        for term in node.args if node.is_Add else [node]:
            sign, body = self._term(term, room, alone=not node.is_Add)
            if pieces:
                pieces += between(self.marks[sign], body)
            else:
                leading = {"+": "", "-": self.marks["minus"], "plus or minus": self.marks["±"]}
                pieces = between(leading[sign], body)
        return pieces

    def _term(self, node: sp.Expr, room: float | None, alone: bool) -> tuple[str, list[Piece]]:
        """The sign of a term, and the rest of it. A term that is `alone` is no part of a sum."""
        factors = list(node.args) if node.is_Mul else [node]
        number = factors.pop(0) if factors[0].is_Rational else sp.S.One
        sign = "-" if number < 0 else "+"
        if factors and factors[0].is_Float and factors[0] < 0:
            sign = "+" if sign == "-" else "-"
            factors[0] = -factors[0]
        if factors == [PLUS_MINUS] and sign == "+" and not alone:
            sign = "plus or minus"
            factors = []
        top = [] if abs(number.p) == 1 else [sp.Integer(abs(number.p))]
        bottom = [] if number.q == 1 else [sp.Integer(number.q)]
        for factor in factors:
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                inverse = sp.Pow(factor.base, -factor.exp, evaluate=False)
                bottom.append(factor.base if factor.exp == -1 else inverse)
            else:
                top.append(factor)
        if not bottom:
            return sign, self._product(self._factors(top, room))
        return sign, self._quotient(top, bottom, room)

    def _quotient(self, top: list[sp.Expr], bottom: list[sp.Expr], room: float | None) -> list[Piece]:
        """One fraction, followed by the factors that are too tall or too long to stand in it."""
        over, under = self._factors(top, room), self._factors(bottom, room)
        lone = len(bottom) == 1 and bottom[0].is_Add
        divisor = self.pieces(bottom[0], room and room - _BRACKETS) if lone else self._product(under)
        if room is None or not self._fits(divisor, room):  # with a slash
            divisor = self._bracketed(divisor) if lone or len(under) > 1 or bottom[0].is_Float else divisor
            return [*self._product(over), *after(between(self.marks["/"], divisor), IN_PRODUCT)]
        if len(top) == 1 and top[0].is_Add:
            bare = self.pieces(top[0], room)
            if not any(x.box.tall for x in bare) and self._fits(bare, room):
                return [Piece(self.style.fraction(whole(bare), whole(divisor)))]
        inside: list[list[Piece]] = []
        behind: list[list[Piece]] = []
        for node, factor in zip(top, over, strict=True):
            is_long_sum = node.is_Add and not self._fits(factor, room / 2)
            is_tall = any(x.box.tall for x in factor)
            if is_long_sum or is_tall or not self._fits(self._product([*inside, factor]), room):
                behind.append(factor)
            else:
                inside.append(factor)
        fraction = self.style.fraction(whole(self._product(inside)), whole(divisor))
        return self._product([[Piece(fraction)], *behind])

    def _factors(self, nodes: list[sp.Expr], room: float | None) -> list[list[Piece]]:
        """A sum sign reaches to the end of its product, so only the last factor may do without brackets."""
        factors = [self._factor(x, room) for x in nodes]
        closed = [isinstance(x, sp.Sum | SignSum) and x is not nodes[-1] for x in nodes]
        return [self._bracketed(x) if close else x for x, close in zip(factors, closed, strict=True)]

    def _fits(self, pieces: Sequence[Piece], room: float) -> bool:
        return len(pieces) < room and self.style.width(whole(pieces)) <= room

    def _product(self, factors: Sequence[list[Piece]]) -> list[Piece]:
        pieces = list(factors[0]) if factors else [Piece(row("1"))]
        for factor in factors[1:]:
            last, first = pieces[-1].box, factor[0].box
            gap = self.marks["gap"]
            if first.text[:1].isdigit():  # side by side, two numbers would read as one
                gap = self.marks["dot"]
            elif _NEEDS_SPACE_AFTER.search(last.text) or "tumble" in first.text[:15]:
                gap = self.marks["thin"]
            if len(pieces) == 1 and re.fullmatch(r"\d{1,6}", last.text):  # a coefficient stays with its term
                pieces = between(row(last, gap), factor)
            else:
                # A break is worse if it leaves one small factor by itself.
                stranded = (len(pieces) == 1 and not last.tall) or (len(factor) == 1 and len(first.text) == 1)
                pieces += after(factor, 3 * IN_PRODUCT if stranded else IN_PRODUCT, gap, self.marks["times"])
        return pieces

    def _bracketed(self, pieces: Sequence[Piece], call: bool = False) -> list[Piece]:
        boxes = [piece.box for piece in pieces]
        nesting = 0 if call else max(box.nesting for box in boxes)
        opening, closing = self.style.brackets(boxes, nesting % 3)  # round, square and curly in turn
        deeper = [replace(x, cost=x.cost + (IN_CALL if call else IN_BRACKETS)) for x in pieces]
        return between(replace(opening, nesting=nesting + 1), deeper, closing)

    def _factor(self, node: sp.Expr, room: float | None) -> list[Piece]:
        style = self.style
        inner = room and max(room - _BRACKETS, 10)  # the room within brackets
        if node.is_Add or node.is_Mul or (node.is_Rational and (node < 0 or node.q > 1)):
            return self._bracketed(self.pieces(node, inner))
        if node.is_Float:
            return self._decimal(node)
        if node.is_Pow:
            return self._power(node, inner)
        if isinstance(node, sp.exp):
            short = [Piece(style.exponential(self.inline(node.args[0])))]
            if room is None or self._fits(short, room):
                return short
        if node.func in _CALLS:
            return self._call(row(self.marks["call"] + _CALLS[node.func]), node.args, inner)
        if isinstance(node, sp.besselj | sp.besseli):
            letter = "J" if isinstance(node, sp.besselj) else "I"
            return self._call(
                style.indexed(letter, [self._index(node.order)], function=True), node.args[1:], inner
            )
        if isinstance(node, Convolution):
            return self._call(row("E"), node.args, inner, first=";")
        if isinstance(node, Name):
            return self._name(node, inner)
        if isinstance(node, sp.Sum | SignSum):
            return self._sum(node, room)
        if isinstance(node, sp.Piecewise):
            return self._branches(node, inner)
        if isinstance(node, BesselZero):
            letter = "j" if style.paper else "z"
            return [Piece(style.indexed(letter, [*map(self._index, node.args)], function=True))]
        if isinstance(node, RobinZero):
            return [Piece(style.indexed("z", [*map(self._index, node.args[:2])]))]
        if isinstance(node, sp.KroneckerDelta):
            gap = node.args[0] - node.args[1]  # δ(j - l, 0) is δ(j, l)
            plus = sp.Add(*(x for x in sp.Add.make_args(gap) if not x.could_extract_minus_sign()))
            indices = sorted([plus, plus - gap], key=lambda x: x.is_Number)
            return [Piece(style.indexed("delta", [self._index(tidy(x)) for x in indices]))]
        if isinstance(node, _USERS_CALLS) and all(isinstance(x, sp.Expr) for x in node.args):
            return [Piece(style.function(node, [self.inline(tidy(x)) for x in node.args]))]
        return [Piece(style.symbol(node) if node.is_Symbol else style.other(node))]

    def _decimal(self, number: sp.Float) -> list[Piece]:
        """Every digit, in groups of ten if there are many."""
        mantissa, _, power = str(number).partition("e")
        mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
        head, point, tail = mantissa.partition(".")
        first, *rest = re.findall(".{1,10}", tail) if len(mantissa) > 24 else [tail]
        pieces = [
            Piece(row(head, point, first)),
            *(Piece(row(x), 6 * IN_CALL, self.marks["thin"]) for x in rest),
        ]
        return between(
            "", pieces, f"{self.marks['dot']}10{self.style.raised(str(int(power)))}" if power else ""
        )

    def _power(self, node: sp.Pow, room: float | None) -> list[Piece]:
        base = self.pieces(node.base, room)
        if node.exp == sp.S.Half and (room is None or self._fits(base, room)):
            return [Piece(self.style.root(whole(base), node.base.is_Symbol or node.base.is_Integer))]
        plain = isinstance(
            node.base, sp.Symbol | sp.NumberSymbol | Name | BesselZero | RobinZero | sp.besselj | sp.besseli
        )
        if isinstance(node.base, sp.Abs) or (node.base.is_Integer and node.base > 0):
            plain = True
        if not plain or "^" in base[-1].box.text or (isinstance(node.base, Name) and node.base.args[3]):
            base = self._bracketed(base)
        return between("", base, self.style.raised(self.inline(node.exp)))

    def _call(
        self, head: Box, arguments: Sequence[sp.Expr], room: float | None, first: str = ","
    ) -> list[Piece]:
        pieces: list[Piece] = []
        for i, argument in enumerate(arguments):
            separator = first if i == 0 else ","
            is_last = i == len(arguments) - 1
            written = self.pieces(argument, room and max(room - 4, 10))
            pieces += after(between("", written, "" if is_last else separator), 0, " ")
        pieces = self._bracketed(pieces, call=True)
        if room and self._fits(pieces, room * 0.6):  # a short call is not worth breaking
            pieces = [Piece(whole(pieces))]
        return between(head, pieces)

    def _name(self, name: Name, room: float | None) -> list[Piece]:
        _, _, lower, upper, arguments = name.args
        signs = {sp.S.One: "+", sp.S.NegativeOne: "-"} if len(upper) == 1 else {}
        above = ",".join(signs.get(x) or self._index(x) for x in upper)
        above += name.mark.replace("'", self.marks["'"])
        head = self.style.indexed(
            name.letter, [*map(self._index, lower)], above, function=name.letter in ("I", "J")
        )
        return self._call(head, arguments, room) if arguments else [Piece(head)]

    def _listed(self, indices: Sequence[sp.Expr]) -> str:
        """n_0, ..., n_9 for a long run."""
        texts = [*map(self._index, indices)]
        parts = [re.fullmatch(r"(\w+?)_(\d+)", str(x)) for x in indices]
        # The members of a run share their letter, and their number less their place in the list.
        run = [(x[1], int(x[2]) - i) if x else i for i, x in enumerate(parts)]
        if len(texts) > 5 and len(set(run[:-1])) == 1:
            ends = texts[-1:] if run[-1] == run[0] else texts[-2:]
            texts = [texts[0], self.marks["…"], *ends]
        elif len(texts) > 4 and len(set(run)) == 1:
            texts = [texts[0], self.marks["…"], texts[-1]]
        return ",".join(texts)

    def _sum_over_steps(self, node: SignSum) -> Box:
        """One sum sign for the signs of all steps, with the bound on each l beneath it."""
        _, steps, bounded, bound = node.args
        below = [f"{self._listed(steps)}={self.marks['±']}"]
        if bound is not sp.oo:
            each = self._index(bounded[0]) if len(bounded) == 1 else self.style.indexed("l", ["k"]).text
            below.append(f"|{each}|{self.marks['<=']}{bound}")
        return self.style.sum_sign(below, "")

    def _sum_signs(self, node: sp.Sum) -> list[Box]:
        """From the outermost in. Neighbouring indices of one range share a sign."""
        signs = []
        for (low, high), alike in groupby(reversed(node.limits), key=lambda limit: limit[1:]):
            indices = self._listed([limit[0] for limit in alike][::-1])
            signs.append(
                self.style.sum_sign([f"{indices}={self._index(tidy(low))}"], self._index(tidy(high)))
            )
        return signs

    def _sum(self, node: sp.Sum | SignSum, room: float | None) -> list[Piece]:
        signs = [self._sum_over_steps(node)] if isinstance(node, SignSum) else self._sum_signs(node)
        # The signs should not end a line, so the summand gets the room that they leave on theirs.
        body, gap = node.args[0], self.marks["thin"]
        head = row(*(part for sign in signs for part in (sign, gap)))
        rest = room and max(room - self.style.width(head), _LEAST_SUMMAND)
        summand = self.pieces(body, rest)
        if body.is_Add or summand[0].box.text.startswith("-"):
            summand = self._bracketed(self.pieces(body, rest and rest - _BRACKETS))
        joined = between(head, summand)
        if room is None or self.style.width(joined[0].box) <= room + _SPARE:
            return joined
        # In a narrow terminal the signs alone fill a line.
        apart = [Piece(sign, 2 * IN_PRODUCT, gap) for sign in signs]
        is_sum = isinstance(body, sp.Sum | SignSum)
        return apart + after(summand, IN_PRODUCT, gap, "" if is_sum else self.marks["times"])

    def _branches(self, node: sp.Piecewise, room: float | None) -> list[Piece]:
        """Branches run on between braces, since a table of cases cannot break inside a row."""
        pieces: list[Piece] = []
        word, wide = self.style.word, self.marks["wide"]
        for i, (branch, condition) in enumerate(node.args):
            run = after(self.pieces(branch, room), 0, wide)
            if condition == sp.true:
                run.append(Piece(row(word("otherwise")), IN_CALL, wide))
            else:
                opening = "else if " if i else "if "
                for clause in sp.And.make_args(condition):
                    written = self._condition(clause, room and room - 6)
                    run += after(between(word(opening), written), IN_BRACKETS, wide)
                    opening = "and "
            pieces += between("", run, ";" if i < len(node.args) - 1 else "")
        left, right = self.style.brackets([piece.box for piece in pieces], 2)
        return between(left, pieces, right)

    def _condition(self, clause: sp.Basic, room: float | None) -> list[Piece]:
        if not isinstance(clause, sp.Eq):
            return [Piece(self.style.other(clause))]
        left, right = (self.pieces(tidy(side), room) for side in clause.args)
        return [replace(x, cost=x.cost + IN_CALL) for x in (*left, *between(self.marks["="], right))]
