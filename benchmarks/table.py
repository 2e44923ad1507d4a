"""Printing results as Markdown, and remembering whether each met its requirement."""


class Table:
    def __init__(self, *headings: str) -> None:
        self.all_met = True
        print("|", " | ".join(headings), "|\n" + "|---" * len(headings) + "|")

    def row(self, *cells: str, met: bool = True) -> None:
        self.all_met &= met
        print("|", " | ".join(cells), "|" + ("" if met else " MISSED"), flush=True)

    def finish(self) -> None:
        raise SystemExit(0 if self.all_met else 1)
