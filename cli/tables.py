"""Tables that break no word while there is another way to fit the screen."""

from collections.abc import Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table

_BETWEEN_COLUMNS = 2


class _WholeWords(Table):
    """Rich narrows the widest column, even when that is one long word and another column has spaces to break at."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        texts = [[str(column.header), *map(str, column.cells)] for column in self.columns]
        widths = [max(map(cell_len, cells)) for cells in texts]
        least = [max((cell_len(word) for cell in cells for word in cell.split()), default=0) for cells in texts]
        room = options.max_width - _BETWEEN_COLUMNS * (len(texts) - 1)
        if sum(least) <= room < sum(widths):
            while sum(widths) > room:
                widths[max(range(len(widths)), key=lambda n: widths[n] - least[n])] -= 1
            for column, width in zip(self.columns, widths, strict=True):
                column.max_width = width
        return super().__rich_console__(console, options)


def plain_table(*headings: str, right: Sequence[str] = ()) -> Table:
    table = _WholeWords(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, justify="right" if heading in right else "left", overflow="fold")
    return table
