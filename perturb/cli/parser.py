"""An argument parser that answers a slip of the keyboard with the word that was meant."""

from argparse import SUPPRESS, Action, ArgumentError, ArgumentParser, Namespace
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import takewhile
from typing import Any

from perturb.support.errors import InputError


def _suggestion(word: str, known: Iterable[str]) -> str:
    """A question that names the nearest known word, whatever its dashes and capitals, if one is near."""

    def bare(text: str) -> str:
        return text.lstrip("-").lower().replace("_", "-")

    words = {bare(x): x for x in known}
    typed = bare(word)
    # Swapped letters are the likeliest slip, then a word cut short, then anything that looks alike.
    shuffled = [x for x in words if sorted(x) == sorted(typed)]
    longer = [x for x in words if len(typed) > 1 and x.startswith(typed)]
    near = get_close_matches(typed, shuffled or longer, n=1, cutoff=0) or get_close_matches(typed, words, n=1)
    return f"; did you mean {words[near[0]]}?" if near else ""


class Parser(ArgumentParser):
    """It names an unknown option before it misses a required one, which may be the same one, mistyped."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> tuple[Namespace, list[str]]:  # type: ignore[override]
        words = list(takewhile(lambda word: word != "--", args or ()))
        if not {"-h", "--help"} & set(words):
            self._refuse_unknown(words[:1] if self._subparsers else words)
        return super().parse_known_args(args, namespace)

    def _refuse_unknown(self, words: list[str]) -> None:
        known = self._option_string_actions
        for word in words:
            flag = word.partition("=")[0]
            is_number = self._negative_number_matcher.match(flag)
            if flag in known or not flag.startswith("-") or flag == "-" or " " in flag or is_number:
                continue
            hint = _suggestion(flag, (x for x in known if x.startswith("--") and known[x].help != SUPPRESS))
            if flag.startswith("--") and "_" not in flag:  # an InputError would show a dash in its place
                raise InputError(flag[2:], f"is not supported by `{self.prog}`{hint}")
            self.error(f"unrecognized arguments: {flag}{hint}")

    def _check_value(self, action: Action, value: Any) -> None:
        try:
            super()._check_value(action, value)
        except ArgumentError:
            if hint := _suggestion(str(value), map(str, action.choices or ())):
                raise ArgumentError(action, f"invalid choice: {value!r}{hint}") from None
            raise
