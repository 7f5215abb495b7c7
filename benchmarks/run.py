"""Run the benchmarks and print the table of docs/benchmarks.md. Name topics to run only those.

``--write`` runs all of them, and also puts the table into that page.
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


def main(arguments: list[str]) -> None:
    topics = [] if arguments == ["--write"] else arguments
    if unknown := set(topics) - set(TOPICS):
        raise SystemExit(f"no benchmark named {', '.join(unknown)}; there are {', '.join(TOPICS)}")
    print(table := "| Task | Result | Target | |\n|---|---|---|---|")
    for topic in topics or TOPICS:
        # A new process, so that no topic profits from another's caches.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            for row in process.submit(measure, topic).result():
                cells = row.task, row.result, row.target, VERDICTS[row.met]
                print(
                    line := "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |", flush=True
                )
                table += f"\n{line}"
    if topics != arguments:
        page = PAGE.read_text(encoding="utf-8")
        PAGE.write_text(re.sub(r"(?m)^\| Task .*(\n\|.*)*", lambda _: table, page), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
