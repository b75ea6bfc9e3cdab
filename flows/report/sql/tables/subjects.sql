FROM subjects ORDER BY id
