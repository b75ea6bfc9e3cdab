"""Where a file keeps its holdings, its cash and its totals."""
