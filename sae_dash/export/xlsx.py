"""The workbook as Office Open XML. Text is written as text, so it is never a formula."""

import io
import re
from collections.abc import Iterator, Sequence
from string import ascii_uppercase
from zipfile import ZIP_DEFLATED, ZipFile

from .cells import FONT, XML_HEAD, Sheet, Style, styles_of, xml_text
from .publication import Publication
from .sheets import workbook

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_COLUMNS = [first + second for first in ("", "A") for second in ascii_uppercase]
_FIRST_OWN_FORMAT = 164
# Excel would read a typed "_x0041_" as the letter A.
_LOOKS_ESCAPED = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


def xlsx_bytes(publication: Publication) -> bytes:
    sheets = workbook(publication)
    styles = styles_of(sheets)
    paths = [f"worksheets/sheet{place}.xml" for place in range(1, len(sheets) + 1)]
    kinds = dict.fromkeys(paths, "worksheet") | {"styles.xml": "styles"}
    parts = {
        "[Content_Types].xml": _content_types(kinds | {"workbook.xml": "sheet.main"}),
        "_rels/.rels": _relations({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": _book(sheets),
        "xl/_rels/workbook.xml.rels": _relations(kinds),
        "xl/styles.xml": _styles(list(styles)),
    }
    parts |= {f"xl/{path}": "".join(_sheet(sheet, styles)) for path, sheet in zip(paths, sheets, strict=True)}
    file = io.BytesIO()
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=3) as archive:
        for path, xml in parts.items():
            archive.writestr(path, XML_HEAD + xml)
    return file.getvalue()


def _content_types(kinds: dict[str, str]) -> str:
    parts = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPES}.{kind}+xml"/>' for path, kind in kinds.items()
    )
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{parts}</Types>'
    )


def _relations(kinds: dict[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{place}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for place, (path, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _book(sheets: Sequence[Sheet]) -> str:
    listed = "".join(
        f'<sheet name="{sheet.name}" sheetId="{place}" r:id="rId{place}"/>'
        for place, sheet in enumerate(sheets, 1)
    )
    headers = "".join(
        f'<definedName name="_xlnm.Print_Titles" localSheetId="{place}">{sheet.name}!$1:$1</definedName>'
        for place, sheet in enumerate(sheets)
        if sheet.is_table
    )
    return (
        f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{listed}</sheets><definedNames>{headers}</definedNames></workbook>"
    )


def _number_code(style: Style) -> str:
    decimals = "." + "0" * style.decimals if style.decimals else ""
    return {"f": f"#,##0{decimals}", "%": f"0{decimals}%", "e": f"0{decimals}E+00"}[style.number[-1]]


def _styles(styles: Sequence[Style]) -> str:
    codes = list(dict.fromkeys(_number_code(style) for style in styles if style.number))
    fills = [
        '<fill><patternFill patternType="none"/></fill>',
        '<fill><patternFill patternType="gray125"/></fill>',
    ]
    fonts, cells = [], []
    for place, style in enumerate([Style(), *styles]):
        fonts.append(
            f'<font>{"<b/>" * style.bold}<sz val="{style.size}"/><color rgb="FF{style.colour[1:].upper()}"/>'
            f'<name val="{FONT}"/></font>'
        )
        if style.fill:
            colour = f'<fgColor rgb="FF{style.fill[1:].upper()}"/>'
            fills.append(f'<fill><patternFill patternType="solid">{colour}</patternFill></fill>')
        code = _FIRST_OWN_FORMAT + codes.index(_number_code(style)) if style.number else 0
        # The quote prefix keeps text as text even after a user edits the cell.
        as_text = ' quotePrefix="1"' if place and not style.number else ""
        side = 'horizontal="right"' if style.right else 'horizontal="left" indent="1"'
        cells.append(
            f'<xf numFmtId="{code}" fontId="{place}" fillId="{len(fills) - 1 if style.fill else 0}" '
            'borderId="0" '
            f'xfId="0"{as_text} applyNumberFormat="1" applyFont="1" applyFill="1" applyAlignment="1">'
            f'<alignment {side if place else ""} vertical="top" wrapText="{int(style.wrap)}"/></xf>'
        )
    formats = [
        f'<numFmt numFmtId="{place}" formatCode="{code}"/>'
        for place, code in enumerate(codes, _FIRST_OWN_FORMAT)
    ]
    groups = {
        "numFmts": formats,
        "fonts": fonts,
        "fills": fills,
        "borders": ["<border><left/><right/><top/><bottom/><diagonal/></border>"],
        "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
        "cellXfs": cells,
        "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
    }
    body = "".join(f'<{tag} count="{len(items)}">{"".join(items)}</{tag}>' for tag, items in groups.items())
    return f"<styleSheet {_MAIN}>{body}</styleSheet>"


def _sheet(sheet: Sheet, styles: dict[Style, int]) -> Iterator[str]:
    last = _COLUMNS[len(sheet.widths) - 1]
    frozen = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>' * sheet.is_table
    yield (
        f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
        f'<dimension ref="A1:{last}{len(sheet.rows)}"/><sheetViews>'
        f'<sheetView showGridLines="{int(sheet.is_table)}" workbookViewId="0">'
        f"{frozen}</sheetView></sheetViews><cols>"
    )
    for place, width in enumerate(sheet.widths, 1):
        yield f'<col min="{place}" max="{place}" width="{width}" customWidth="1"/>'
    yield "</cols><sheetData>"
    merged = []
    for line, row in enumerate(sheet.rows, 1):
        height = sheet.height(row)
        if row and row[-1][1].wide:
            merged.append(f'<mergeCell ref="{_COLUMNS[len(row) - 1]}{line}:{last}{line}"/>')
        yield f'<row r="{line}" ht="{height:.1f}" customHeight="1">' if height else f'<row r="{line}">'
        for column, (value, style) in zip(_COLUMNS, row, strict=False):
            if isinstance(value, str):
                text = (
                    f'<is><t xml:space="preserve">{_LOOKS_ESCAPED.sub("_x005F_", xml_text(value))}</t></is>'
                )
                yield f'<c r="{column}{line}" s="{styles[style]}" t="inlineStr">{text}</c>'
            elif value is not None:
                yield f'<c r="{column}{line}" s="{styles[style]}"><v>{value!r}</v></c>'
        yield "</row>"
    yield "</sheetData>"
    if merged:
        yield f'<mergeCells count="{len(merged)}">{"".join(merged)}</mergeCells>'
    orientation = "landscape" if sheet.is_table else "portrait"
    yield f'<pageSetup paperSize="9" fitToHeight="0" orientation="{orientation}"/></worksheet>'
