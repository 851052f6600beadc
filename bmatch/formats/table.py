"""Read a grid of cells as a problem."""

from bmatch.formats.draft import Draft
from bmatch.formats.grid import Grid
from bmatch.formats.layout import is_pair_list, without_index
from bmatch.formats.margins import find_table
from bmatch.formats.matrix import read_matrix
from bmatch.formats.numbers import is_numeral, quote
from bmatch.formats.pairs import read_pairs


def read_table(grid: Grid) -> Draft:
    grid = without_index(find_table(grid))
    if grid.width == 1 and not is_numeral(last := grid.text(int(grid.codes[-1, 0]))):
        hint = "; name what separates the cells with --delimiter" if grid.reading.delimiter else ""
        raise grid.error(
            grid.height - 1, 0, f"{quote(last)} is all of its row, so this is no matrix or pair list{hint}"
        )
    return read_pairs(grid) if is_pair_list(grid) else read_matrix(grid)
