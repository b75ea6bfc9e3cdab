"""What the columns of a positions file are called, best first. Data only.

After the English come German, French, Dutch, Spanish, Italian and the Nordic languages.
"""

from storage.sources.tables.names import TICKER, spellings

_PLAIN_VALUE = (
    "value,total value,wert,gesamtwert,valeur,montant,waarde,valor,importe,efectivo,valore,"
    "controvalore,värde,værdi,verdi,arvo"
)
_PLAIN_PRICE = (
    "price,share price,unit price,price per share,kurs,preis,cours,prix,koers,precio,prezzo"
)
_DESCRIPTION = (
    "description,security description,security name,investment name,name,bezeichnung,holding name,"
    "company,company name,issuer name,instrument name,stock name,asset name,asset description,"
    "issue name,name of issuer,constituent name,long name,product name,product,investment,issuer,"
    "holdings,fund name,wertpapier,wertpapiername,wertpapierbezeichnung,beschreibung,produkt,titel,"
    "gattung,libellé,nom,désignation,intitulé,produit,titre,valeur,naam,omschrijving,fonds,"
    "fondsnaam,effect,nombre,descripción,denominación,producto,valor,nome,descrizione,titolo,"
    "denominazione,prodotto,namn,navn,nimi,värdepapper,værdipapir,verdipapir,papir,"
    "arvopaperi,innehav,position"
)
_NUMBERS = (
    "security id,identifier,security identifier,cusip/isin,instrument id,asset id,wkn,"
    "valorennummer,valor,fondskode"
)

WORDS = {
    "symbol": (
        *spellings("symbol,option symbol,occ symbol"),
        *TICKER[:9],
        *spellings(
            "bloomberg ticker,bbg ticker,issuer ticker,emittententicker,stock ticker,epic,tidm,"
            "asx code,security code,trading symbol,slice,kürzel,tickersymbol,mnémo,mnémonique,"
            "symbool,symbol/isin,symbool/isin,ticker/isin,simbolo/isin,kortnamn,tunnus"
        ),
        *TICKER[9:],
        *spellings("financial instrument,underlying symbol,holding,security id,identifier"),
    ),
    "isin": spellings(
        "isin,isin code,isin number,code isin,código isin,codice isin,isin kod,isin kode,isin/wkn,"
        "wkn/isin"
    ),
    "cusip": spellings("cusip,cusip number,cusip/cins"),
    "sedol": spellings("sedol,sedol code"),
    "identifier": spellings(_NUMBERS),
    "quantity": spellings(
        "quantity,qty,shares,units,contracts,number of shares,shares held,share quantity,"
        "net quantity,position,pos,stück,anzahl,quantité,cantidad,aantal,owned quantity,"
        "shares/par value,shares/par,shares/contracts,shares/units,shares/face,units/shares,"
        "quantity/nominal,nominal/quantity,nominal/units,shares or principal amount,"
        "trade date quantity,share balance,unit balance,par value,par,face value,face amount,"
        "nominal,nominale,"
        "holding,holdings,stück/nominale,stück/nominal,stück/nom.,stücke,stückzahl,stk.,"
        "stk./nominale,anzahl/nominale,anzahl/nominal,bestand,menge,anteile,qté,quantité/nominal,"
        "nombre de titres,nombre de parts,nombre,stuks,nominaal,positie,títulos,"
        "nº títulos,nº de títulos,"
        "número de títulos,participaciones,acciones,quantità,q.tà,quote,antal,antall,volym,"
        "beholdning,innehav,määrä,kpl"
    ),
    "value": spellings(
        "value,market value,current value,ending value,position value,mkt val,mkt value,"
        "total value,mv,marktwert,kurswert,wert,valeur,valor,mark value,market val,fair value,"
        "valuation,net liq,aktueller wert,depotwert,positionswert,bewertung,valorisation,"
        "évaluation,valeur de marché,valeur boursière,valeur actuelle,montant estimé,marktwaarde,"
        "huidige waarde,actuele waarde,valor de mercado,valor mercado,valor actual,valoración,"
        "valore di mercato,valore attuale,valorizzazione,marknadsvärde,markedsværdi,markedsverdi,"
        f"kursværdi,markkina-arvo,{_PLAIN_VALUE}"
    ),
    "weight": spellings(
        "weight,weights,weight %,weighting,portfolio weight,allocation,allocation %,position %,"
        "% of portfolio,% of nav,gewicht,% of net assets,% net assets,% of fund,% of funds,"
        "% of assets,% weight,weighting %,weightings,portfolio weight %,percent of assets,"
        "percent of fund,percent of net assets,% of market value,gewichtung,gewichtung %,"
        "anteil in %,anteil %,poids,poids %,pondération,pondération %,weging,weging %,peso,peso %,"
        "ponderación %,ponderazione %,vikt,vikt %,andel %,vægt %,vekt %,paino %"
    ),
    "price": spellings(
        "price,last price,mark price,market price,share price,close price,last,kurs,current price,"
        "closing price,close,mark,mkt price,latest price,last trade,px last,aktueller kurs,"
        "akt. kurs,bewertungskurs,letzter kurs,schlusskurs,marktpreis,dernier cours,cours actuel,"
        "dernier,clôture,slotkoers,huidige koers,laatste koers,actuele koers,cotización,"
        "último precio,precio actual,precio de mercado,último,prezzo di mercato,prezzo attuale,"
        "ultimo prezzo,p.zo di mercato,quotazione,aktuel kurs,aktuell kurs,senaste kurs,senast,"
        f"senaste,siste kurs,seneste kurs,seneste,sidste kurs,kurssi,hinta,viimeisin,{_PLAIN_PRICE}"
    ),
    "bid": spellings("bid,bid price"),
    "ask": spellings("ask,ask price"),
    "underlying_price": spellings("underlying last price,underlying price,underlying last"),
    "notional": spellings(
        "notional value,notional,notional amount,exposure,exposure value,nominalwert"
    ),
    "accrued": spellings("accrued interest,accrued income,stückzinsen,coupon couru,rateo"),
    "total": spellings("net assets,total net assets,fund net assets,account value"),
    "date": spellings("date,as of,as of date,report date,position date,valuation date,datum"),
    "quote_date": spellings(
        "cob date,business date,holdings date,holding date,as at,as at date,statement date,"
        "price date,pricing date,quote date,stichtag,bewertungsdatum,kursdatum,"
        "date de valorisation,"
        "date du cours,peildatum,koersdatum,fecha,fecha de valoración,data,dato,päivämäärä"
    ),
    "opened": spellings(
        "date acquired,acquired,acquisition date,purchase date,open date,opened,open,kaufdatum"
    ),
    "description": spellings(_DESCRIPTION),
    "asset_class": spellings(
        "asset class,security type,sec type,asset type,asset category,instrument type,kind,"
        "product type,investment type,holding type,asset group,anlageklasse,assetklasse,"
        "wertpapierart,anlageart,classe d'actifs,classe d'actif,type d'actif,beleggingscategorie,"
        "clase de activo,tipo de activo,tipo strumento,tillgångsslag,aktivtype,aktivklasse"
    ),
    "type": spellings("put/call,call/put,option type,put or call,right,c/p,p/c,type"),
    "category": spellings("category,typ,kategorie,catégorie,soort,tipo,categoria,strumento,tyyppi"),
    "underlying": spellings("underlying,underlying symbol"),
    "strike": spellings("strike,strike price"),
    "expiry": spellings("expiry,expiration,expiry date,expiration date,exp date,maturity date,exp"),
    "maturity": spellings(
        "maturity,maturity date,matures,due date,final maturity,fälligkeit,endfälligkeit,échéance,"
        "vencimiento,scadenza"
    ),
    "coupon": spellings(
        "coupon,coupon %,coupon rate,coupon rate %,cpn,kupon,kupon %,zinssatz,cupón,cedola"
    ),
    "coupon_type": spellings("coupon type,rate type"),
    "frequency": spellings("frequency,coupon frequency,payment frequency,cpn freq"),
    "call_date": spellings("next call date,call date,first call date"),
    "duration": spellings(
        "effective duration,eff. duration,option adjusted duration,duration,modified duration,"
        "mod. duration"
    ),
    "spread": spellings("spread,spread class"),
    "sector": spellings("sector"),
    "style": spellings("style,exercise style,exercise"),
    "multiplier": spellings("multiplier,mult,contract size"),
    "currency": spellings(
        "currency,ccy,currency primary,currency code,local currency,währung,curr,cur,whg,devise,"
        "monnaie,valuta,munt,divisa,moneda,valuutta"
    ),
    "market_currency": spellings(
        "market currency,trading currency,trade currency,listing currency,security currency,"
        "issue currency,instrument currency,local ccy,marktwährung,handelswährung,devise de marché,"
        "devise de cotation,beursvaluta,divisa de mercado,valuta di mercato,marknadsvaluta"
    ),
    "price_currency": spellings("price currency,market price currency,price ccy,kurswährung"),
    "value_currency": spellings("value currency,market value currency,valuation currency"),
    "base_currency": spellings(
        "base currency,base ccy,account currency,reporting currency,portfolio currency,"
        "fund currency,reference currency,basiswährung,referenzwährung,depotwährung,fondswährung,"
        "devise de référence,basisvaluta,divisa base,divisa di riferimento,basvaluta"
    ),
    "fx_rate": spellings("fx rate to base,rate to base"),
    "exchange": spellings(
        "mic,exchange,listing exchange,listing exch,primary exchange,exchange code,exch,market,"
        "venue,börse,börsenplatz,handelsplatz,bourse,place de cotation,place,marché,beurs,bolsa,"
        "markkina,markt,mercado,borsa,mercato,marknad,marked,børs,pörssi"
    ),
    "country": spellings(
        "country,country code,location,trade country,land,standort,pays,país,paese,maa"
    ),
    "side": spellings("side,long/short,l/s,direction,position direction,l/k"),
    "account": spellings(
        "account,account number,account #,account id,client account id,account no,depot,"
        "depotnummer,konto,kontonummer,compte,rekening,cuenta,conto"
    ),
    "level": spellings("level of detail,data discriminator"),
}
AMOUNTS = ("quantity", "value", "weight")
IDENTIFIERS = ("cusip", "isin", "identifier", "sedol")
NAMES = ("symbol", "description", *IDENTIFIERS)

# So many of the first headers of `symbol` are over tickers. The rest may be over names.
SURELY_TICKERS = WORDS["symbol"].index("stock")
# Headers that do not say whether a figure is the market's or a trade's.
PLAIN = frozenset(spellings(f"{_PLAIN_VALUE},{_PLAIN_PRICE}"))

# Words that may stand around a header without changing what it means.
QUALIFIERS = (
    r"current|total|ending|closing|net|held|of|no|number|security|holding|equity|instrument|traded"
    r"|in|en|i|aktuell\w*|akt|actuel\w*|totale"
)
LOCAL = r"lo[ck]al\w*|native|(handels|fremd)währung"
BASE = r"base|basis\w*|reporting|(account|portfolio|fund)(?= (currency|ccy))|depotwährung"

# Failing that, a header that has one of these words among others means the same...
KEYWORDS = {
    "symbol": r"ticker|symbol|(bloomberg|bbg|stock|exchange) (code|id)",
    "isin": r"isin",
    "cusip": r"cusip",
    "description": r"description|desc|name|bezeichnung|libellé|omschrijving|descrizione",
    "quantity": r"quantity|qty|shares|units|anzahl|stück|aantal|quantité|cantidad|quantità|antall?",
    "value": r"(market|mkt) val(ue)?|mv|marktwert|kurswert|marktwaarde|valorisation|controvalore",
}
# ...unless it has one of these too, which make it of another thing, time or measure.
ELSE = (
    r"%|\b(account|acct|client|customer|portfolio|fund|etf|index|benchmark|broker|manager|custodian"
    r"|sector|industry|country|strategy|field|class|type|underlying|parent|prior|previous|prev|begin"
    r"\w*|start\w*|open\w*|change|chg|day|ytd|mtd|target|model|outstanding|creation|available"
    r"|pending|lent|loan\w*|pledged|settled|bought|sold|cost|book|average|avg|per|percent|pct|gain"
    r"|return|dividend|income|fee|short|long|price|date|currency|ccy|konto\w*|depot\w*|vortag)\b"
)
NOT_THE_LISTINGS = rf"(?i){BASE}|account|cost|book|settle|gain|return|p.?l\b|income|dividend|fee"

# A table with one of these lists trades, unless it gives market values.
TRADES = spellings(
    "action,buy/sell,proceeds,transaction type,transaction,transaction date,trans code,activity,"
    "activity type,activity date,exec time,order type,order id,settle date,settlement date,"
    "net amount,pay date,date sold,transaktion,transaktionsart,buchungstag,geschäftsart,opération,"
    "type d'opération,date d'opération,sens,transactie,transactietype,operación,fecha operación,"
    "tipo de operación,operazione,data operazione,segno,typ av transaktion,transaktionstyp,"
    "transaktionstype,transaksjonstype,tapahtumatyyppi"
)
# Lots that are still held have these too, beside a market price.
PURCHASES = spellings("commission,trade price,t. price")
# And so may a list of purchases that is itself the book.
DEALINGS = spellings("trade date,fees,gebühren,frais,courtage,comisión,commissioni")
# Outside the holdings: the column that has a row's closing figure.
RUNNING_BALANCES = spellings(
    "ending balance,closing balance,balance,cash balance,saldo,kontostand,solde"
)
BALANCES = (
    *spellings("current total"),
    *RUNNING_BALANCES,
    *spellings(
        "market value,value,amount,total,betrag,montant,bedrag,importe,importo,belopp,beløb,beløp"
    ),
)
# Headers of exports whose values are in the account's currency, which they do not name.
# "?" stands for any currency but the dollar.
IMPLIED_CURRENCY = dict(
    zip(
        spellings("marknadsvärde,markedsværdi,markedsverdi,slice"),
        ("SEK", "DKK", "NOK", "?"),
        strict=True,
    )
)
