SELECT id, f.portfolio, f.model, f.series, f.member, converged, mean, omega, alpha, gamma, beta,
       jump_limit, persistence, next_day_volatility
FROM shown_fits f JOIN models USING (model) JOIN subjects s
  ON (s.portfolio, s.model, s.series) = (f.portfolio, f.model, f.series)
 AND s.member IS NOT DISTINCT FROM f.member
ORDER BY f.portfolio, position, f.member, f.series
