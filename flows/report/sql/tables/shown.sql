FROM shown ORDER BY id
