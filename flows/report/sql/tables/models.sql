SELECT model, method, weighting FROM models ORDER BY position
