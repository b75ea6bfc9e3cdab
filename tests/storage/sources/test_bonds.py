"""Bonds' terms, as holdings files give them."""

import datetime as dt

import pytest

from storage.portfolios.versions import _decoded, _encoded
from storage.sources.holdings.statements import read_positions
from storage.sources.spec import FileSource


def read(tmp_path, text, name="positions.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return holdings(tmp_path / name)


def holdings(path):
    [statement] = read_positions(FileSource(path=str(path)))
    return statement.holdings


def one(tmp_path, description, quantity=50000, price=98.5, value=49250):
    header = "Symbol,Description,Asset Class,Quantity,Price,Market Value\n"
    return read(tmp_path, f'{header}X1,"{description}",Bond,{quantity},{price},{value}\n')[0]


@pytest.mark.parametrize(
    ("description", "coupon", "maturity", "government"),
    [
        ("UNITED STATES TREAS BILLS ZERO CPN 0.00000% 03/28/2024", 0, "2024-03-28", True),
        ("United States Treasury Bill 07/11/2024", 0, "2024-07-11", True),
        ("US TREASURY BILL24 U S T BILL DUE 06/13/24", 0, "2024-06-13", True),
        ("US Treasury Note 4 1/8 11/15/32", 4.125, "2032-11-15", True),
        ("T 4 1/8 11/15/32", 4.125, "2032-11-15", False),
        ("UST 4⅛% 15-Nov-2032", 4.125, "2032-11-15", True),
        (
            "U S TREASURY NOTE CPN 4.62500 % MTD 2026-02-28 DTD 2024-02-29",
            4.625,
            "2026-02-28",
            True,
        ),
        ("US-T GOVT Note 0.375 Jan31'26", 0.375, "2026-01-31", True),
        ("US TREASUR NT 3/8% 01/31/26", 0.375, "2026-01-31", True),
        ("SAMPLE CORP CPN: 4.500% Due : 6/15/2028", 4.5, "2028-06-15", False),
        ("3M CO 2.875 10/15/2027 MAKE WHOLE CALL", 2.875, "2027-10-15", False),
        ("APPLE INC 3.85% May 4, 2043", 3.85, "2043-05-04", False),
        ("ACME 5% DUE 061530 NON-CALLABLE", 5, "2030-06-15", False),
        ("ACME 5.25% 06/15/2030 CALLABLE 03/15/2030 @ 100", 5.25, "2030-06-15", False),
        ("AMERICAN TOWER 2,75 % 15.01.2027", 2.75, "2027-01-15", False),
    ],
)
def test_descriptions(tmp_path, description, coupon, maturity, government):
    h = one(tmp_path, description)
    assert (h.kind, h.reason, h.model.kind) == ("other", "a bond", "bond")
    terms = h.model.bond
    assert (terms.coupon, str(terms.maturity), terms.government) == (coupon, maturity, government)


@pytest.mark.parametrize(
    ("description", "lacks"),
    [
        ("ACME 5% 06/15/2040 CALLABLE 06/15/2026", "it is callable, and the file states no"),
        ("US TREASURY INFLATION INDEXED 0.125% 01/15/2030", "it is inflation-linked"),
        ("UNITED STATES TREAS NTS FRN 5.4% 01/31/2026", "it is floating"),
        ("FNMA POOL MA4567 2.0% 03/01/2052", "it is mortgage"),
        ("ACME CONV 1% 03/01/2029", "it is convertible"),
        ("ACME 4.5% 2028", "its maturity is not given"),
        ("ACME NOTE 06/15/2028", "its coupon is not given"),
    ],
)
def test_what_a_bond_lacks_is_named(tmp_path, description, lacks):
    h = one(tmp_path, description)
    assert h.model is None and h.lacks.startswith(lacks)


@pytest.mark.parametrize(
    ("quantity", "price"), [(50000, 98.5), (50, 98.5), (50, 985), (500, 98.5), (50000, 0.985)]
)
def test_the_value_shows_the_units(tmp_path, quantity, price):
    model = one(tmp_path, "ACME 4.5% 06/15/2028", quantity, price).model
    assert (model.amount, model.price) == (50000, pytest.approx(98.5))


def test_a_value_that_fits_no_unit_gives_no_model(tmp_path):
    assert "its value is not" in one(tmp_path, "ACME 4.5% 06/15/2028", value=30000).lacks


def test_our_own_columns_and_lots(tmp_path):
    first, second = read(
        tmp_path,
        "symbol,asset_class,quantity,price,coupon,maturity,frequency,spread\n"
        "ACME,bond,1000,99,4.5,2028-06-15,4,IG OAS\n"
        "ACME,bond,2000,99,4.5,2028-06-15,4,IG OAS\n"
        "ACME,bond,-500,91,3,2031-01-15,,government\n",
    )
    assert (first.model.amount, first.model.bond.frequency) == (3000, 4)
    assert first.model.bond.spread == "ig_oas" and second.model.bond.government
    assert first.model.symbol == first.symbol != second.symbol == second.model.symbol
    assert _decoded(_encoded([first, second])) == (first, second)


def test_ofx(tmp_path):
    secid = "<SECID><UNIQUEID>91282CFV8<UNIQUEIDTYPE>CUSIP</SECID>"
    [h] = read(
        tmp_path,
        f"<OFX><INVSTMTRS><DTASOF>20231229<CURDEF>USD<INVPOSLIST><POSDEBT><INVPOS>{secid}"
        "<UNITS>10000<UNITPRICE>101.5<MKTVAL>10150</INVPOS></POSDEBT></INVPOSLIST></INVSTMTRS>"
        f"<SECLIST><DEBTINFO><SECINFO>{secid}<SECNAME>NOTE</SECINFO><DEBTTYPE>COUPON"
        "<COUPONRT>4.125<COUPONFREQ>SEMIANNUAL<DTMAT>20321115120000</DEBTINFO></SECLIST></OFX>",
        "statement.ofx",
    )
    terms = h.model.bond
    assert (terms.coupon, terms.maturity, terms.government) == (4.125, dt.date(2032, 11, 15), True)


def test_every_bond_of_lqd(reference):
    held = holdings(reference / "files/markets/ishares_LQD_holdings_resaved.csv")
    models = {h.symbol: h.model for h in held if h.kind != "cash"}
    assert len(models) == 57 and all(m and not m.bond.government for m in models.values())
    assert {3.875, 5.625, 4.9} <= {m.bond.coupon for m in models.values()}
    assert sum(m.bond.dirty for m in models.values()) > 50


def test_a_column_of_maturities_is_read_in_one_order(tmp_path):
    first, _ = read(
        tmp_path,
        "symbol,asset_class,quantity,coupon,maturity\nA,bond,1000,4,01/02/2030\n"
        "B,bond,1000,4,15/02/2030\n",
    )
    assert first.model.bond.maturity == dt.date(2030, 2, 1)


@pytest.mark.parametrize(
    ("row", "currency", "frequency", "government"),
    [
        ("DE0001102580,BUNDESREPUB. DEUTSCHLAND 0% 15.02.2032,EUR", "EUR", 1, True),
        ("GB0004893086,TREASURY BOND 4.25% 07/06/2032,GBP", "GBP", 2, True),
        ("XS2010032378,ACME 1.5% 15.02.2032,USD", "USD", 2, False),
    ],
)
def test_foreign_bonds(tmp_path, row, currency, frequency, government):
    header = "ISIN,Name,Currency,Nominal,Price,Market Value\n"
    terms = read(tmp_path, f"{header}{row},10000,85,8500\n")[0].model.bond
    assert (terms.currency, terms.frequency, terms.government) == (currency, frequency, government)


def test_a_coupon_and_a_maturity_make_a_bond_of_what_looks_like_a_ticker(tmp_path):
    stock, bond = read(
        tmp_path,
        "symbol,quantity,price,coupon,maturity\nXOM,10,99,,\nBILL,1000,98.7,0,2024-03-28\n",
    )
    assert stock.model is None and bond.model.kind == "bond"
