// Capital, drawdown and return on risk.

const NO_OUTCOME = "No outcome is known yet.";

function capitalSection(view) {
  const model = pick(view, "portfolio", "model");
  const today = firstRow("capital", model);
  if (!today) return [wideCard("capital-today", "Capital today", "", absent("Capital needs a VaR at 99%, and none is stored for this date."))];
  const past = curve("capital", model);
  const traces = past ? [line("Capital", past.dates, past.capital), line("10-day 99% VaR", past.dates, past.var_10d, 1)] : [];
  return [
    card("capital-today", "Capital today", "By the Basel 1996 rule: the larger of VaR and the multiplier times its mean, plus the charge for specific risk.",
      facts([
        ["10-day 99% VaR", money(today.var_10d)],
        ["Its mean over 60 days", money(today.mean_var_10d)],
        ["Multiplier", number(today.multiplier, 2)],
        ["Specific risk", money(today.specific_risk_charge)],
        [element("b", "", "Capital"), known(today.capital) ? element("b", "", money(today.capital)) : null],
        ["FRTB multiplier, for comparison", number(today.frtb_multiplier, 2)],
      ]), today.detail && hint(`Note: ${today.detail}.`)),
    card("capital-history", "Capital over time", "",
      timeChart(traces, moneyAxis("Amount", { rangemode: "tozero" }), noHistory(view, noForecast(view)))),
  ];
}

/** The whole history and the latest window first, then named periods, then years from the last. */
function periodOrder(a, b) {
  const place = (period) => (period === "all" ? 0 : period === "latest" ? 1 : /^\d{4}$/.test(period) ? 10000 - period : 2);
  return place(a) - place(b) || a.localeCompare(b);
}

function performanceSection(view) {
  const { horizon } = firstRow("shown", { portfolio: view.portfolio, headline: true });
  const series = { ...seriesOf(view), horizon };
  const past = curve("returns", { portfolio: view.portfolio }) ?? { dates: [], drawdown: [], net_pnl: [] };
  const risk = onDates(past.dates, curve("forecasts", series), "var");
  // Beyond one day only every h-th date has an outcome, and the days between are no gaps.
  const joined = { connectgaps: horizon > 1, ...(horizon > 1 && { mode: "lines" }) };
  const list = rows("performance", series).filter((row) => row.observations).sort((a, b) => periodOrder(a.period, b.period));
  const start = TABLES.days.date.indexOf(past.dates[0]) + horizon;
  const ends = TABLES.days.date.slice(start, start + past.dates.length);
  return [
    card("drawdown", "Drawdown", "The fall from the peak of compounded returns on gross exposure.", timeChart([
      line("Drawdown", ends, past.drawdown.map((fall) => (known(fall) ? -fall : null)), 0, { fill: "tozeroy", fillcolor: "#1f4e7922", ...joined }),
    ], percentAxis("Fall from the peak"), noHistory(view, NO_OUTCOME), { height: 250 })),
    card("raroc", "RAROC by day", `Each ${horizon}-day P&L, net of costs, over its VaR, at the date of the forecast.`, timeChart([
      line("RAROC", past.dates, past.net_pnl.map((pnl, i) => (risk[i] > 0 ? ratio(pnl, risk[i]) : null)), 0, { line: { width: 0.6 }, ...joined }),
    ], percentAxis("Net P&amp;L over VaR"), noHistory(view, NO_OUTCOME), { height: 250 })),
    wideCard("periods", "By period", `Risk-adjusted return on capital (RAROC) is the period's whole net P&L over its mean ${measure(series)} VaR. It is not annualised, so compare periods of equal length.`,
      !list.length ? absent(NO_OUTCOME) : table([
        ["Period", (row) => periodName(row.period)],
        ["Outcomes", (row) => number(row.observations)],
        ["Net P&L", (row) => money(row.net_pnl, true)],
        ["Mean VaR", (row) => money(row.mean_var)],
        ["RAROC", (row) => percent(row.raroc, 0)],
        ["Yearly volatility", (row) => percent(row.volatility)],
        ["Largest drawdown", (row) => percent(row.max_drawdown)],
        ["Average drawdown", (row) => percent(row.average_drawdown)],
      ], list)),
  ];
}
