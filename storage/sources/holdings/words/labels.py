"""What the rows, titles and figures of a positions file are called. Data only."""

import re

from storage.sources.tables.numbers import CURRENCIES


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


MONEY = f"{CURRENCIES}|TWD|ILS|TRY|HUF|THB|IDR|MYR|PHP|SAR|AED|QAR|KWD|CLP|COP|EGP|ISK|RON"
SIGNS = {"€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR", "₩": "KRW", "GBp": "GBX", "US$": "USD"}
SIGNS |= {"C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "HK$": "HKD", "NZ$": "NZD"}
SIGNS |= {"S$": "SGD", "R$": "BRL"}
CURRENCY_NAMES = {
    "USD": r"u\.?s\.?[ -]?dollars?|united states dollars?",
    "EUR": r"euros?",
    "GBP": r"(british )?pounds?( sterling)?|sterling",
    "JPY": r"(japanese )?yen",
    "CHF": r"swiss francs?",
    "CAD": r"canadian dollars?",
    "AUD": r"australian dollars?",
}

_SUM = r"total[est]?|totaal|totalen|totaux|summe|summa|(?-i:[Ss]um)|gesamt|insgesamt|i alt|yhteensä"
_WHOLE = (
    r"all|accounts?|portfolio|net|gross|market|value|assets|holdings|positions|investments|in|du|de"
    rf"|general|général|generale|portefeuille|cartera|portafoglio|depot|värde|{CURRENCIES}"
)
_PARTS = (
    r"securities|(common )?stocks?|equit(y|ies)|bonds|fixed income|options|futures|mutual"
    r"|funds|etfs"
    r"|cash|long|short|and|other|aktie[nr]|actions|aandelen|acciones|azioni|beleggingen|anleihen|obligat\w+"
    r"|obbligazioni|fond[sie]r?|fondos|renta \w+|wertpapiere|titres|titoli|valores|effecten"
    r"|liquid\w+|[a-z]*\d+"
)
# Spelt out, because "Total Return Swap" is a holding.
TOTAL = _words(
    rf"^\W*(sub|grand|sous)[- ]?({_SUM})\b|\b(sub)?totals?\W*$"
    r"|^\W*(totals? (of|for)\b|gesamt|summe\b)"
    rf"|^\W*({_SUM})(\W+({_WHOLE}|{_PARTS}))*\W*$|^\W*(zwischensumme|delsumma|depot-?(gesamt)?wert)"
)
SUM_FIRST = _words(rf"({_SUM})\b")  # a total only if the rows above add up to it
# Of those, the ones that name no part.
WHOLE = _words(
    rf"\W*((grand|overall|{_WHOLE}) )*(totals|{_SUM}|gesamt(summe|wert|bestand))(\W+({_WHOLE}))*\W*"
    r"|depot-?(gesamt)?wert|(market|portfolio|account) value|valorisation( totale)?|totale waarde"
    r"|valor total|controvalore totale|totalt marknadsvärde"
)
NET = _words(
    r"(total |ending |fund )*(net ?(assets?|liquidati(on|ng)|liq|account|worth|equity|portfolio)"
    r"( value)?|net value|account (value|net worth))|total (equity|portfolio value)|grand total"
    r"|(netto|fonds|gesamt)vermögen|actif net|patrimonio( net?to| total)?|eigen vermogen"
)

CASH_SYMBOL = re.compile(
    r"\$?CASH\$?|[A-Z]{3}XX|FCASH|CORE\*\*|MMDA\d*|(CUR:|CASH[-_: ])USD|\$\$CASH.*|PENDING ACTIVITY"
    rf"|(CASH[-_: ]?|CUR:|\$)({MONEY})|({MONEY})([-_ ]?CASH-?| CURNCY)|CASH ?& ?OTHER"
)
_CASH = (
    r"liquidit(y|ät|és?|eiten|à)|liquide mi(tt|dd)el\w*|\w*guthaben|bar(bestand|mittel|geld)|kasse"
    r"|kontokorrent"
    r"|(verrechnungs|tagesgeld|giro|geld|kontokorrent|währungs)konto|kontostand|espèces|trésorerie"
    r"|compte courant|geldrekening|kas|contanten|efectivo|liquidez|tesorería|cuenta corriente"
    r"|conto corrente|contanti|likvid\w+|kontant\w*|kassa|käteinen|käteisvarat|saldo|solde"
)
CASH_WORDS = _words(
    r"^(\w+ )?cash( (&|and|balance|bal|equiv|invest|reserve|account).*| \(?[A-Z]{3}\)?)?$"
    r"|money market|\bsweep\b|^(us dollars?|margin balance)$"
)
# These make cash only of a row that has no ticker, or is priced at 1.
CASH_HINTS = _words(
    rf"\b(cash|{_CASH}|deposits?|collateral|margin|mmf|pending|unsettled|accru(als?|ed)"
    r"|receivables?|payables?|net (other|current) assets|other assets.*liabilities)\b"
)
COMPANY = _words(r"\b(etf|inc|corp|ltd|plc|holdings)\b")
MONEY_FUND = _words(
    r"\b(tr(ea)?su?r?y|gov(ernmen)?t?|oblig\w*|liq\w*|money|mm\w*|prime|reserves?|bank|savings|stif"
    r"|geldmarkt\w*|monétaire)\b"
)
CASH_CLASS = _words(rf"cash(?! (equit|bond))|money market|currenc(y|ies)$|deposits?$|({_CASH})\b")
CASH_TOTAL = _words(r"(?=.*total)(total )?cash( (&|and) (cash \w+|money market))?( total)?")
# Outside the holdings, best first.
CASH_BALANCES = (
    _words(r"(ending|closing) cash( balance)?"),
    _words(
        r"(total |net )?cash( (balances?|position|value|(&|and) (cash )?(equiv|invest|sweep).*))?"
        rf"|(solde |saldo (de |en )?)?({_CASH})( disponibles?)?"
    ),
    _words(r"(bank )?sweep( balance)?|(available|settled|uninvested|free) cash|cash available"),
)
OPENING = _words(r"\b(start|beginn|open)ing\b")
LOAN = _words(r"margin (loan|debit)( balance)?|debit balance|loan balance")
MARGIN = _words(r"margin balance")
ACCRUAL = _words(r"(\w+ )?accruals?|accrued (interest|dividends?|income)")
COMBINED = _words(r"\b(combined|base ?currency|base_summary)\b")

# Asset classes without a model. The first pattern decides; the second yields to a plain ticker.
CLASSES = {
    "a bond": (
        _words(r"bonds?|fixed income|bills?|treasur(y|ies)|cds?|notes"),
        _words(
            r"\b(bonds?|fixed income|bills?|debt|\w*anleihen?|renten|obligati\w+|renta fija|bonos?"
            r"|obbligazion\w+)\b"
        ),
    ),
    "an option on a future": (
        _words(r"fop|fsfop|futures? ?options?|options? on futures"),
        _words(r"futures? options?"),
    ),
    "a future": (
        _words(r"fut|futures?( positions market value)?"),
        _words(r"\b(futures?|termin\w+|futuros?)\b"),
    ),
    "a derivative with no model here": (
        _words(r"war|warrants?|cfds?|swaps?|forwards?|forex|fx"),
        _words(r"\b(cfd\w*|swaps?|forwards?|fwd|fx ?(spot|forward)|optionsschein\w*|turbos?)\b"),
    ),
}
OPTION_CLASS = _words(r"opt|(equity |index |stock |equity and index )?option(s|en)?|opties?")
FUND = _words(r"\b(etfs?|funds?)\b")
WARRANT = _words(r"\b(war|warrants?|rights?|cvr|escrow)\b")
DERIVATIVE = _words(r"\b(swaps?|trs|cfd|forwards?|fwd|futures?|fut|e-?mini)\b")
BOND_TERMS = _words(r"\d ?%|\b(due|cpn|bills?|notes?|bonds?)\b|\d\d?/\d\d?/\d\d")
RECEIPT = _words(r"\b(ad[rs]|depos[ia]t[ao]ry)\b")
UNLISTED = _words(r"no market|unlisted")

HEADING = _words(
    r"(stocks?|equit(y|ies)|bonds|fixed income|options?|futures|(mutual )?funds|etfs|other"
    r"|core account|notes?|end|long|short|aktie[nr]|actions|aandelen|acciones|azioni|osakkeet"
    r"|anleihen|obligati(ons|es|oner)|obbligazioni|fonds|fondsen|fondos|fondi|fonder"
    r"|renta (fija|variable))( positions)?( \(\d+\))?"
)
HISTORY = _words(
    r"\b(trades?|transa[ck]ti\w+|history|activity|orders?|transfers?|dividends?|(un)?reali[sz]ed"
    r"|corporate actions|profits?|performance|umsätze|mouvements"
    r"|opérations|movimientos|movimenti|operaciones|fees|withdrawals|change in)\b"
)
NOT_HELD = _words(
    r"\b(top[ -](\d+|ten)|(closed|complex) (positions|lots)|watchlist|lent|borrowed)\b"
)
RECORD_MARKS = ("BOF", "BOA", "BOS", "EOS", "EOA", "EOF")  # in a file that begins with the first
HOLDINGS = _words(r"\b(holdings?|positions?|portfolio)\b")
ACCOUNT = _words(r"\b(account|acct|ira|roth|isa|sipp|depot|konto|compte|rekening|cuenta|conto)\b")
DEALS = _words(
    r"buy|sell|bought|sold|bot|sld|(ver)?kauf|achat|vente|(aan|ver)?koop|compra|venta|acquisto"
    r"|vendita|köp|sälj|køb|kjøp|salg|osto|myynti|dividend"
)
SIDES = dict.fromkeys(("long", "l", "buy", "b", "lang", "lång", "largo", "lungo"), 1)
SIDES |= dict.fromkeys(("short", "s", "sell", "kort", "kurz", "court", "corto"), -1)
UNITS = _words(r"(?<=\d)(\s*(stk|stck|stück|st|pcs|shs|kpl)\.?|p)$")  # after a figure

AS_OF = _words(
    r"\b(as[ -]?(of|at)|(valuation|position|holdings?|statement|business) date"
    r"|stand|stichtag|per|zum"
    r"|au|en date du|peildatum|a fecha|al|pr)\b(?P<rest>.*)"
)
PERIOD = _words(r"^\W*(-|–|to|through|thru|bis|au|tot|t/m|al?|till?)\W*$")
PRINTED = _words(
    r"generated|download|export|printed|created|run (date|on)|erstellt|édité|gegenereerd|generado"
)
OTHER_DATES = _words(r"inception|launch|opened|since|expir|matur|auflegung|auflage|création|©")
