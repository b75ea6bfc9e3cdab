"""The one reader of users' tables, whatever program or person wrote them.

paths finds the files; text, workbook and parquet turn one into a Grid of cells; header finds the
Table in it; numbers and dates read its columns. What the columns mean is the callers' business.
"""
