-- One-day 99% VaR over the whole study, book by book.
SELECT model, portfolio AS heading, rate AS cell
FROM series
WHERE period = 'whole' AND horizon = 1 AND confidence = 0.99
ORDER BY position, place
