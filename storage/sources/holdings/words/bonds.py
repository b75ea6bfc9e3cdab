"""How files describe bonds. Data only."""

import re


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?i)(?<![A-Z])({pattern})(?![A-Z])")


_US = r"(u\.? ?s\.? ?a?|united states( of america)?|unit(ed)? sts?)"
US_TREASURY = _words(rf"{_US}[ -](tre?a?s(ur)?y?|tsy|t)|ust")
US_TREASURY_NUMBER = re.compile(r"(US)?912[78]\w{5}\d?")
# Governments, each with the one currency in which its bonds have no credit risk to model.
GOVERNMENTS = {
    "USD": _words(r"t[- ]?(bill|note|bond)s?|^B(?= 0)|^treas(ury)? (bill|note|bond|\(cpi\))s?"),
    "GBP": _words(r"gilts?|ukt|treasury"),
    "EUR": _words(r"bund(esrep\w*|esanl\w*|esobl\w*|esschatz\w*)?|dbr|brd|germany|oat|frtr"),
    "CHF": _words(r"eidgenoss\w*|swiss conf\w*"),
    "JPY": _words(r"jgb|japan"),
    "CAD": _words(r"canad(a|ian) gov\w*|gov\w* of canada"),
    "AUD": _words(r"acgb|australia"),
}
GOVERNMENT = _words(r"^(governments?|govt|treasur(y|ies))$")  # as a sector or a spread class
ANNUAL = ("EUR", "CHF", "SEK", "DKK", "NOK")  # the currencies whose bonds pay once a year
TWICE = _words(r"btps?|buoni")  # and their exceptions

NO_COUPON = _words(r"bills?|bls|zero|strips?|discount|c/?p|commercial paper|^B(?= 0)")
FREQUENCIES = {
    1: _words(r"annual(ly)?|yearly|1"),
    2: _words(r"semi[- ]?annual(ly)?|half[- ]?yearly|2"),
    4: _words(r"quarterly|4"),
    12: _words(r"monthly|12"),
}

# What makes a bond's payments uncertain. The first that fits names it.
FEATURES = {
    "convertible": _words(r"conv(ertible)?(?! gilt)|cvt"),
    "fixed-to-floating": _words(r"f(i?xe?d?)[- ](to[- ])?(frn|fl\w+)"),
    "floating": _words(r"frn|float\w*|fltg?|var(iable)?|sofr|libor|euribor|^TF(?= )"),
    "inflation-linked": _words(r"tips|tii|infl\w*|cpi|i/l|index[- ]linked|ix|linker"),
    "mortgage": _words(r"mbs|cmbs|cmo|abs|remic|pool|umbs|gnma\d?|tba|pass[- ]thr\w+"),
    "perpetual": _words(r"perp(etual)?"),
    "callable": _words(r"(?<!non-)(?<!non )(?<!not )(?<!par )call(able)?|clbl|step([- ]?up)?"),
}
MAKE_WHOLE = _words(r"make[- ]?whole|mwc?")
CALL_DATE = re.compile(r"(?i)\bcall\w*(.{6,24})")
# A date after these words is not the maturity.
OTHER_DATE = r"(?i)(dated|dtd|issued?|call\w*|next|from|on or after)\W*(date|on)?\W*$"
