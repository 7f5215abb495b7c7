"""Run the benchmarks and print each result beside its target. Name topics to run only those.

``--write`` runs all of them, and also puts the results into docs/benchmarks.md.
"""

import importlib
import multiprocessing
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import Row
from threadpoolctl import threadpool_limits

TOPICS = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"
VERDICTS = {True: "met", False: "**missed**", None: ""}


def measure(topic: str) -> list[Row]:
    module = importlib.import_module(f"bench_{topic}")
    with threadpool_limits(1):  # both sides of every ratio get one core
        return module.run()


def line(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def main(arguments: list[str]) -> None:
    topics = [] if arguments == ["--write"] else arguments
    if unknown := set(topics) - set(TOPICS):
        raise SystemExit(f"no benchmark named {', '.join(unknown)}; there are {', '.join(TOPICS)}")
    print("| Task | Result | Target | |\n|---|---|---|---|")
    table = "| Task | Result |\n|---|---|"
    for topic in topics or TOPICS:
        # A new process, so that no topic profits from another's caches.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            for row in process.submit(measure, topic).result():
                print(line(row.task, row.result, row.target, VERDICTS[row.met]), flush=True)
                table += f"\n{line(row.task, row.result)}"
    if topics != arguments:
        page = PAGE.read_text(encoding="utf-8")
        PAGE.write_text(re.sub(r"(?m)^\| Task .*(\n\|.*)*", lambda _: table, page), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
