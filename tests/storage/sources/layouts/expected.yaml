# Invented holdings in layouts that brokers and funds use, and how each reads in a dollar project.
# A holding is its symbol (* for any), kind, amount and value in dollars (~ if the file has none).
# `derivative` is a row of the kind `other` that is one.
ing_depot.csv:
  date: 2024-03-07
  holdings: [[MSFT, stock, 12, ~], ["*", other, 20.5, ~]]
avanza.csv:
  holdings: [[VOLV-B.ST, other, 70, ~], [CAT, stock, 6, ~], ["*", other, 150.25, ~]]
administrator.csv:
  date: 2024-03-28
  total: 1000000
  holdings:
    - [MSFT, stock, 1000, 420000]
    - [7203.T, other, 4000, 100400]
    - ["*", derivative, 2000, 120000]
    - [912797ZZ5, other, 300000, 295500]
    - [MSFT240621C00450000, option, -10, -9000]
    - [CASH, cash, 73100, 73100]
fineco.csv:
  holdings: [[CAT, stock, 10, ~], [ENI.MI, other, 500, ~], ["*", other, 10000, ~]]
hargreaves.csv:
  date: 2024-03-28
  holdings: [["*", other, 500, ~], ["*", other, 10, ~], [CASH-GBP, other, 925, ~]]
nordnet_konto-1000001_28.3.2024.csv:
  date: 2024-03-28
  holdings: [[MSFT, stock, 15, 6300], ["*", other, 200, ~]]
global_fund.csv:
  date: 2024-03-28
  holdings:
    - [DE, stock, 1000, 410000]
    - [MRK.DE, other, 1500, 264000]
    - [BA.L, other, 10000, 170000]
    - ["*", other, 120000, 120000]
    - [CASH, cash, 33200, 33200]
    - [CASH-EUR, other, 10000, 10800]
    - ["^NDX240419C18300000", option, -1, -8000]
boursorama_28-03-2024.csv:
  date: 2024-03-28
  holdings: [["*", other, 40, ~], [KO, stock, 30, ~]]
interactive_investor.csv:
  holdings: [["*", other, 100, ~], [CAT, stock, 20, 7320]]
custodian.csv:
  date: 2024-03-28
  total: 700000
  holdings:
    - [MSFT, stock, 1000, 420000]
    - [KO, stock, 2000, 122000]
    - [000000AB5, other, 100000, 98000]
    - [CASH, cash, 60000, 60000]
flex_query.csv:
  date: 2024-03-28
  holdings:
    - [BRK-B, stock, 10, 4200]
    - [BA.L, other, 100, 1687.5]
    - [KO240621P00055000, option, -3, -120]
    - [MESM4, derivative, -2, 0]
    - [CASH, cash, 5000, 5000]
etf_german.csv:
  date: 2024-03-28
  holdings:
    - [MSFT, stock, 10000, 4200000]
    - [BRK-B, stock, 2000, 840000]
    - [MC.PA, other, 1000, 900000]
    - ["*", other, 50000, 816000]
    - [CASH, cash, 136000, 136000]
    - [CASH-EUR, other, 100000, 108000]
    - [ESM4, derivative, 1, 0]
canadian_bank.csv:
  date: 2024-03-28
  total: 11820.25
  holdings: [[MSFT, stock, 10, 4200], [KO, stock, 100, 6120], [CASH, cash, 1500.25, 1500.25]]
private_bank.csv:
  date: 2024-03-28
  holdings: [[CVX, stock, 50, 7887], [AGG, stock, 100, 9794], [CASH, cash, 1511.05, 1511.05]]
leveraged_fund.csv:
  date: 2024-03-28
  holdings:
    - [MSFT, stock, 1000, 420000]
    - ["*", derivative, 50, ~]
    - ["*", derivative, 2, ~]
    - ["*", other, 200000, 198600]
    - [CASH, cash, 181400, 181400]
cartera.csv:
  date: 2024-03-28
  total: 30000
  holdings: [[AMZN, stock, 100, 18038], ["*", other, 2000, 9720], [CASH, cash, 2242, 2242]]
portefeuille.csv:
  date: 2024-03-28
  holdings: [[CVX, stock, 25, ~], ["*", other, 30, ~]]
releve.csv:
  date: 2024-03-28
  total: 15000
  holdings: [[MSFT, stock, 20, 8400], ["*", other, 50, 3429], [CASH, cash, 3171, 3171]]
lots_under_rows.csv:
  date: 2024-03-28
  total: 15620
  holdings:
    - [MSFT, stock, 30, 12600]
    - [KO240621C00065000, option, -2, -80]
    - [CASH, cash, 3100, 3100]
prime_broker.csv:
  date: 2024-03-28
  holdings:
    - [MSFT, stock, 1000, 420000]
    - [ACN, stock, -200, -69200]
    - ["*", other, 300, 76590]
    - ["*", derivative, -500, 1250]
    - [CASH, cash, -50000, -50000]
index_fund_sections.csv:
  date: 2024-03-31
  holdings:
    - [MSFT, stock, 1000, 420000]
    - [KO, stock, 2000, 122400]
    - [CVX, stock, 1, 157.74]
    - [CASH, cash, 57442.26, 57442.26]
daily_holdings.csv:
  date: 2024-03-28
  holdings: [[MSFT, stock, 1000, 420000], [AEM.TO, other, 2500, 149000], [CASH, cash, 31000, 31000]]
workstation.csv:
  holdings:
    - [MSFT, stock, 100, 42000]
    - [KO240621C00065000, option, -5, -200]
    - ["*", derivative, -1, 0]
    - [CASH, cash, 12000.5, 12000.5]
    - [CASH-EUR, other, 300, ~]
two_header_rows.csv:
  date: 2024-03-28
  total: 74500
  holdings: [[MSFT, stock, 100, 42000], [KO, stock, 500, 30600], [CASH, cash, 1900, 1900]]
depot_abschnitte.csv:
  date: 2024-03-28
  holdings: [[AMZN, stock, 15, ~], ["*", other, 8, ~]]
vermoegen_ch.csv:
  date: 2024-03-28
  holdings:
    - [CASH, cash, 5000, 5000]
    - [CASH-CHF, other, 1000, 1110]
    - [MSFT, stock, 100, 42000]
    - ["*", other, 50, 5217]
salkku.csv:
  date: 2024-03-28
  holdings: [[NOKIA.HE, other, 1000, ~], [CVX, stock, 20, ~]]
accounts_and_balances.csv:
  date: 2024-03-28
  total: 11000
  holdings: [[MSFT, stock, 10, 4200], [KO, stock, 100, 6120], [CASH, cash, 680, 680]]
long_short.csv:
  date: 2024-03-28
  total: 1000000
  holdings:
    - [MSFT, stock, 1000, 420000]
    - [SIE.DE, other, 1000, 191160]
    - [CVX, stock, -1000, -157740]
    - [CASH, cash, 546580, 546580]
handelshistorik.csv:
  refused: Export the positions
