"""A store of each released schema version. Run this package to add the current one's.

Each archive is a small project on the shipped sample, with its published file and, in
`tables.json`, every public table's columns and a digest of its rows.
"""

import hashlib

from storage.warehouse.published import quoted


def digest(con, table, columns):
    names = ", ".join(map(quoted, columns))
    rows = con.execute(f"SELECT {names} FROM {quoted(table)} ORDER BY ALL").fetchall()
    return hashlib.sha256(repr(rows).encode()).hexdigest()
