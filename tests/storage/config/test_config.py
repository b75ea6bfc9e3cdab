import pytest

from storage.config.file import store_of
from storage.config.project import load_config
from storage.errors import InputError

BOOK = "portfolios:\n  core: {notional: 100, weights: [BA]}\n"


def load(tmp_path, text):
    path = tmp_path / "tailwatch.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_config(path)


def portfolio(settings):
    return f"portfolios:\n  core: {{{settings}}}\n"


def test_only_portfolios_are_required(tmp_path):
    config = load(tmp_path, BOOK)
    assert config.model_names() == [
        "ensemble",
        "parametric_gbm",
        "parametric_normal",
        "historical",
        "monte_carlo",
    ]
    assert config.headline("core") == ("ensemble", 1, 0.99)
    assert (config.file.store, config.data.prices) == (tmp_path / "store", ("yahoo",))


def test_names_and_tickers_stay_text(tmp_path):
    config = load(
        tmp_path,
        "portfolios:\n  2024: {notional: 1e5, "
        "weights: {ON: 1, NO: -.5, TRUE: 1, 0700: 1, brk.b: 1}}",
    )
    assert config.portfolios["2024"].weights == {
        "ON": 1,
        "NO": -0.5,
        "TRUE": 1,
        "0700": 1,
        "BRK-B": 1,
    }
    assert config.portfolios["2024"].notional == 100_000


def test_a_year_is_as_long_as_configured(tmp_path):
    text = BOOK + "measures: {days_per_year: 260}\nmodels: {h: {method: historical, window: 2y}}"
    assert load(tmp_path, text).models["h"].window == 520


def test_anchors_and_merges(tmp_path):
    text = "portfolios:\n  a: &a {notional: 100, weights: [BA]}\n  b: {<<: *a, notional: 5}"
    b = load(tmp_path, text).portfolios["b"]
    assert (b.notional, b.weights) == (5, {"BA": 1.0})


def test_as_people_type_and_paste_it(tmp_path):
    typed = """
data: {start: 2023/1/03, prices: Yahoo, splits: "a\xa0b.csv"}
models:
\xa0\xa0h:\xa0{method: HISTORICAL, shocks: Absolute}
portfolios:
\xa0 a: {notional: 1, weights: [BA], treat: {X: Exclude}, limits: {zone: AMBER}}
"""
    plain = typed.replace("2023/1/03", "2023-01-03").replace("\xa0", " ").replace("a b", "a\xa0b")
    for word in ("Yahoo", "HISTORICAL", "Absolute", "Exclude", "AMBER"):
        plain = plain.replace(word, word.lower())
    config = load(tmp_path, typed)
    assert config.model_dump() == load(tmp_path, plain).model_dump()
    assert config.data.splits.path == "a\xa0b.csv"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_notepad_saves_it(tmp_path, encoding):
    text = BOOK.replace("core", "café").replace("\n", "\r\n")
    assert list(load(tmp_path, text.encode(encoding)).portfolios) == ["café"]


def test_weights_and_options_from_files(tmp_path, reference):
    folder = reference / "files" / "positions"
    text = portfolio(
        f"notional: 10000, weights: '{folder}/stock_weights.csv', "
        f"options: '{folder}/option_weights.csv'"
    )
    core = load(tmp_path, text).portfolios["core"]
    assert core.weights and core.options and all(option.maturity > 0 for option in core.options)


OPTION = "notional: 1, options: [{underlying: IBM, type: put, weight: 1, %s}]"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (BOOK + "stor: x", ["line 3: stor", "did you mean store?"]),
        (
            BOOK + "data:\n  prices: {path: x, colums: {}}",
            ["line 4: data.prices.colums", "columns?"],
        ),
        (BOOK + "data: {prices: [{path: x, shet: a}]}", ["data.prices[1].shet", "sheet?"]),
        (
            BOOK + "models:\n  h: {method: historical, shock: absolute}",
            ["line 4: models.h.shock", "shocks?"],
        ),
        (
            BOOK + "models: {e: {method: ensemble, members: [{method: garch, asymetric: true}]}}",
            ["members[1].asymetric", "asymmetric?"],
        ),
        (BOOK + "models: {h: {method: historic}}", ["models.h", "did you mean historical?"]),
        (BOOK + "models: {h: {method: historical, window: 5 years}}", ["models.h.window", "5y"]),
        (BOOK + "models: {h: {method: monte_carlo, paths: 1000000000000}}", ["models.h.paths"]),
        (
            BOOK + "measures:\n  confidence: [0.95, 99]",
            ["line 4: measures.confidence[2]", "99", "write 0.99"],
        ),
        (BOOK + "measures: {confidence: 0.01}", ["write 0.99"]),
        (BOOK + "measures: {horizon: [100000]}", ["horizon[1]", "252"]),
        (BOOK + "measures: {horizon: []}", ["measures.horizon", "empty"]),
        (
            BOOK + "  core: {notional: 1, weights: [GE]}",
            ["line 3: portfolios.core", "duplicate of line 2"],
        ),
        (BOOK + "data: {start: 2020-01-01, end: 2019-01-01}", ["data.end", "before the start"]),
        (BOOK + "data: {start: 2020}", ["data.start", "2020"]),
        (BOOK + "data: {end: 28/12/2022}", ["data.end", "year-month-day"]),
        (
            BOOK + "backtest: {periods: {x: [2020-01-01, 2019-01-01]}}",
            ["periods.x", "before the start"],
        ),
        (BOOK + "schedule: {cron: nightly}", ["schedule.cron", "five fields"]),
        (BOOK + "schedule: {timezone: New York}", ["schedule.timezone", "America/New_York"]),
        (BOOK + "stress: {scenarios: {x: {prices: -20}}}", ["scenarios.x.prices", "-0.2"]),
        (
            BOOK + "stress: {scenarios: {x: [2020-03-01, 2020-02-01]}}",
            ["scenarios.x", "start first"],
        ),
        (BOOK + "store: " + "a" * 5000, ["store", "4000"]),
        (portfolio("notional: 1, weigths: [BA]"), ["portfolios.core.weigths", "weights?"]),
        (portfolio("weights: [BA]"), ["portfolios.core", "notional"]),
        (portfolio("notional: -1, weights: [BA]"), ["notional", "negative weights"]),
        (portfolio("notional: 1, weights: {BA: 30%}"), ["weights.BA", "'30%'"]),
        (portfolio("notional: 1, weights: {BA: .nan}"), ["weights.BA"]),
        (portfolio("notional: 1, weights: [BA, ba]"), ["BA twice"]),
        (portfolio("notional: 1, weights: {BA: 0}"), ["holds nothing"]),
        (portfolio("notional: 1, weights: [BA], positions: x.csv"), ["not both"]),
        (
            portfolio("notional: 1, weights: [BA], models: [histrical]"),
            ["core.models", "historical?"],
        ),
        (
            portfolio("notional: 1, weights: [BA], limits: {var: 5, horizon: 10}"),
            ["limits", "1, 5"],
        ),
        (portfolio("notional: 1, weights: [BA], limits: {var: lots}"), ["limits.var", "4%"]),
        (portfolio("notional: 1, weights: [BA], limits: {vaar: 5}"), ["limits.vaar", "var?"]),
        (portfolio(OPTION % "maturity: 0"), ["options[1].maturity", "greater than 0", "years"]),
        (portfolio(OPTION % "moneyness: 1"), ["options[1]", "maturity is missing"]),
        ("store: x", ["portfolios is missing"]),
        ("", ["portfolios"]),
        ("portfolios:\n\tcore: 1", ["line 2", "spaces"]),
        (BOOK.encode() + b"# caf\x81", ["Windows-1252", "UTF-8"]),
        ("portfolios: " + "[" * 100_000, ["more than 20 deep"]),
        ("portfolios: &a [*a]", ["*a"]),
        (
            "a0: &a0 [x]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(30)),
            ["aliases"],
        ),
        ("#" * 5_000_001, ["5,000,000 bytes"]),
    ],
    ids=lambda value: str(value)[-45:],
)
def test_a_mistake_names_its_place_and_the_remedy(tmp_path, text, said):
    with pytest.raises(InputError) as raised:
        load(tmp_path, text)
    message = str(raised.value)
    assert all(part in message for part in ["tailwatch.yaml", *said]), message


@pytest.mark.parametrize("url", ["ftp://host/s3cret", "[s3cret]", "123456"])
def test_a_refused_webhook_is_not_repeated(tmp_path, url):
    with pytest.raises(InputError, match="webhook") as raised:
        load(tmp_path, f"{BOOK}webhook: {url}")
    assert "s3cret" not in str(raised.value) and "123456" not in str(raised.value)


@pytest.mark.parametrize(
    ("text", "store"),
    [(BOOK, "store"), (BOOK + "store: a\nbroken: [", "a"), ("portfolios: {store: x}", "store")],
)
def test_the_store_is_found_without_the_rest(tmp_path, text, store):
    (tmp_path / "tailwatch.yaml").write_text(text)
    assert store_of(tmp_path / "tailwatch.yaml") == tmp_path / store
