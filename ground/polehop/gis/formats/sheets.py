"""Workbooks: each sheet with a header of coordinates is a layer."""

import io
import re
from collections.abc import Iterable
from dataclasses import replace

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from polehop.gis import values
from polehop.gis.formats import tables
from polehop.gis.records import MAX_CELLS, Layer, Report, Source, Value
from polehop_runtime.errors import InputError


def _cell(content: object) -> Value:
    return float(content) if type(content) in (int, float) else str(content)  # type: ignore[arg-type]


def check_size(sheets: Iterable[bytes], source: Source) -> None:
    """A sheet is loaded as a full rectangle, which one stray value in a far corner makes enormous."""
    for sheet in sheets:
        last_row, last_column = 0, b""
        for cell in re.finditer(
            rb'<(?:\w+:)?c [^<>]{0,99}?r="([A-Z]{1,4})(\d{1,9})"[^<>]{0,99}(?<!/)>', sheet
        ):
            last_row = max(last_row, int(cell[2]))
            last_column = max(last_column, cell[1].rjust(4))
        columns = sum(max(letter - ord("A") + 1, 0) * 26**i for i, letter in enumerate(last_column[::-1]))
        if last_row * columns > MAX_CELLS:
            raise InputError(
                f"{source.path}: a sheet reaches to column {last_column.decode().strip()} and row "
                f"{last_row:,}; the limit is {MAX_CELLS:,} cells. Delete the stray cells, or save the table "
                "as CSV."
            )


def read(data: bytes, source: Source, report: Report) -> list[Layer]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [
            (sheet, book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
            for sheet in book.sheets_metadata
        ]
    except CalamineError:
        raise InputError(
            f"{source.path}: the workbook is damaged or has a password. Save it again as XLSX or CSV."
        ) from None
    layers, first_row = [], ""
    for sheet, grid in sheets:
        rows: list[tables.Row] = [
            (f"sheet {sheet.name}, row {number}", [_cell(content) for content in row])
            for number, row in enumerate(grid, 1)
            if any(str(content).strip() for content in row)
        ]
        first_row = first_row or ", ".join(values.text_of(cell) for _, cells in rows[:1] for cell in cells)
        header = tables.find_header(rows, source)
        if source.layer is not None and source.layer.casefold() != sheet.name.casefold():
            layers.append(Layer(sheet.name, []))  # a fault in a sheet that is not wanted stops nothing
        elif header:
            layer = tables.layer_of(sheet.name, rows, header, source, report)
            hidden = sheet.visible != SheetVisibleEnum.Visible
            layers.append(replace(layer, secondary=hidden))
        elif rows:
            report.notes.append(f"Left out sheet {sheet.name} of {source.path}: it heads no coordinates.")
    if not layers:
        raise tables.no_header(first_row, source)
    return layers
