"""Tables and curves as compact text. page/data.js unpacks them."""

import base64
import zlib
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from risk.arrays import Floats

_MISSING, _ZERO = 0, 1
_LEAST, _MOST = -12, 24  # powers of ten


def pack_table(frame: pl.DataFrame) -> str:
    """JSON with a list for each column."""
    columns = frame.with_columns(pl.col(pl.Date).cast(pl.String)).select(pl.all().implode())
    return _text(zlib.compress(columns.write_json().encode(), 4))


def pack_curves(frame: pl.DataFrame) -> dict[str, Any]:
    """Rows of (id, day, columns...) as each id's [first day, text]. No day is left out.

    A curve is the differences of its codes, which are small and so compress well. Their lowest
    bytes come first, then the middle ones, then the highest.
    """
    columns = frame.columns[2:]
    curves = {}
    for (subject,), rows in frame.partition_by("id", as_dict=True).items():
        days = rows["day"].to_numpy()
        first = int(days.min())
        values = np.full((len(columns), days.max() - first + 1), np.nan)
        for row, column in zip(values, columns, strict=True):
            row[days - first] = rows[column].to_numpy()
        steps = np.diff(_codes(values), prepend=np.int32(0))
        unsigned = ((steps << 1) ^ (steps >> 31)).astype("<i4", copy=False)
        planes = unsigned.view(np.uint8).reshape(len(columns), -1, 4)[:, :, :3].transpose(0, 2, 1)
        packer = zlib.compressobj(strategy=zlib.Z_RLE)
        curves[subject] = [first, _text(packer.compress(planes.tobytes()) + packer.flush())]
    return {"columns": columns, "curves": dict(sorted(curves.items()))}


def _codes(values: Floats) -> NDArray[np.int32]:
    """Numbers of four significant digits, counted outward from zero: 9,000 to a power of ten."""
    flat = values.ravel()
    # Most columns seldom change, so only the first of equal neighbours is converted.
    bits = flat.view(np.int64)
    starts = np.flatnonzero(np.append(True, bits[1:] != bits[:-1]))
    x = flat[starts]
    size = np.clip(np.nan_to_num(np.abs(x)), 10.0**_LEAST, 10.0**_MOST)
    power = np.floor(np.log10(size))
    count = (power - _LEAST) * 9000 + np.rint(size * 10.0 ** (3 - power)) - 1000 + 2
    codes = np.where(np.abs(x) < 10.0**_LEAST, _ZERO, np.copysign(count, x))
    codes[~np.isfinite(x)] = _MISSING
    lengths = np.diff(starts, append=len(flat))
    return np.repeat(codes.astype(np.int32), lengths).reshape(values.shape)


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode("ascii")
