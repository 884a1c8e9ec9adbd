"""Each format of table to a grid of cells: delimited text, workbooks, Parquet, Stata, SPSS and SAS."""

from ._delimited import not_a_table, read_delimited
from ._parquet import PARQUET, parquet_grid, read_parquet
from ._spreadsheets import read_xls, read_zipped_workbook
from ._statistical import read_statistical, statistical_format, statistical_grid

__all__ = [
    "PARQUET",
    "not_a_table",
    "parquet_grid",
    "read_delimited",
    "read_parquet",
    "read_statistical",
    "read_xls",
    "read_zipped_workbook",
    "statistical_format",
    "statistical_grid",
]
