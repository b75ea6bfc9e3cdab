SELECT portfolio, model, horizon, confidence, value, var, es, status, detail, zone, exceptions,
       outcomes
FROM last_risk JOIN models USING (model) SEMI JOIN shown USING (portfolio, horizon, confidence)
ORDER BY portfolio, position, horizon, confidence
