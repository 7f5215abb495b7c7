"""One question, asked of a model at many values of its parameters, here or on any executor.

`sweep`, `grid` and the lists of the command line differ only in the question.
"""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, TypeVar

from perturb.models.confined import Confined
from perturb.support.errors import at_parameters
from perturb.support.executors import run_each
from perturb.swimmers.parameters import PARAMETERS

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Case:
    """A model in which the parameters named by ``varied`` were changed, and ``arguments`` of the question."""

    model: Confined
    varied: tuple[str, ...]
    arguments: dict[str, int]

    @property
    def place(self) -> dict[str, float]:
        """What sets it apart from the other cases."""
        return {**{name: float(getattr(self.model, name)) for name in self.varied}, **self.arguments}


def cases(model: Confined, **values: Sequence[Any]) -> list[Case]:
    """Every combination of the values. Parameters change the model, and the rest, such as j, do not."""
    found = []
    for combination in product(*values.values()):
        arguments = dict(zip(values, combination, strict=True))
        parameters = {name: arguments.pop(name) for name in values if name in PARAMETERS}
        found.append(Case(replace(model, **parameters), tuple(parameters), arguments))
    return found


def ask_each(
    question: Callable[..., Answer], asked: Iterable[Case], executor: Executor | None, label: str
) -> list[Answer]:
    """``question(model, **arguments)`` for each case, in order. To reach a process, it must pickle."""
    return run_each([partial(_ask, question, case) for case in asked], executor, label)


def _ask(question: Callable[..., Answer], case: Case) -> Answer:
    with at_parameters(**case.place):
        return question(case.model, **case.arguments)
