"""Blocks of a summary, for a terminal or as Markdown."""

import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from flows.console import printable
from pipeline.report.blocks import Block

_NUMERIC = re.compile(r"[-+]?[\d.,]+(e[-+]\d+)?%?|-|")
_UNWRAPPED = 10_000


def at_most(count: int, texts: Sequence[str]) -> list[str]:
    return [*texts[:count], f"and {len(texts) - count:,} more"] if len(texts) > count else list(texts)


def print_blocks(blocks: Iterable[Block]) -> None:
    # A table that is too wide runs on rather than having its figures cut short.
    console = Console(file=sys.stdout, width=_UNWRAPPED, highlight=False)
    for position, block in enumerate(block for block in blocks if block.title or block.rows or block.notes):
        if position:
            console.print()
        if block.title:
            console.print(Text(printable(block.title), style="bold"))
        if block.rows:
            console.print(_table(block))
        for note in block.notes:
            console.print(Text(printable(note)))


def as_markdown(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        if block.title:
            parts.append(f"### {_escaped(block.title)}")
        if block.rows:
            lines = [
                _markdown_row(block.header),
                "|---" * len(block.header) + "|",
                *map(_markdown_row, block.rows),
            ]
            parts.append("\n".join(lines))
        parts += map(_escaped, block.notes)
    return "\n\n".join(parts)


def _table(block: Block) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, cells in zip(block.header, zip(*block.rows, strict=True), strict=True):
        table.add_column(Text(name), justify="right" if all(map(_NUMERIC.fullmatch, cells)) else "left")
    for row in block.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


def _markdown_row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(map(_escaped, cells)) + " |"


def _escaped(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace("\n", " ")
    return re.sub(r"([\\`*\[\]|])", r"\\\1", text)
