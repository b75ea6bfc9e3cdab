"""The webhook, on a server of the test's own."""

import shutil

import pytest

from flows.pipeline import alerts, steps
from storage.errors import TailwatchError
from storage.warehouse.outbox import Outbox
from tests.flows.processes import free_port
from tests.projects import CORE, Project

BREACHING = CORE | {"limits": {"var": 1}}


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("backfilled"), portfolios={"core": BREACHING})
    project.backfill("2020-11-02", "2020-12-18")
    return project


@pytest.fixture
def project(backfilled, tmp_path, webhook):
    shutil.copytree(backfilled.store, tmp_path / "store")
    return Project(tmp_path, portfolios={"core": BREACHING}, webhook=webhook.url)


def days(webhook):
    return [m["date"][-2:] for m in webhook.messages if m["event"] == "limit_breached"]


def test_each_new_breach_is_sent_once(project, webhook):
    for day in ("2020-12-21", "2020-12-21", "2020-12-23"):
        project.run(day)
    assert days(webhook) == ["21", "22", "23"]
    stored = project.sql("FROM breaches WHERE date = '2020-12-23'").row(0, named=True)
    message = webhook.messages[-1]
    assert message["amount"] == stored["amount"]
    assert message["text"] == f"Tailwatch: Limit breached. core, 2020-12-23: {stored['detail']}"


def test_history_is_not_news_and_names_stay_text(tmp_path, webhook):
    name = '=1+1 <!channel> {date} "é" ../x'
    project = Project(tmp_path, portfolios={name: BREACHING, "calm": CORE}, webhook=webhook.url)
    project.run("2020-12-21")
    assert project.value("SELECT count(*) FROM breaches") > 200
    [message] = webhook.messages
    assert message["portfolio"] == name
    assert '=1+1 &lt;!channel&gt; {date} "é" ../x, 2020-12-21' in message["text"]


def test_breaches_that_no_daily_run_announced_are_sent_by_the_next(project, webhook, monkeypatch):
    project.run("2020-12-21")
    with monkeypatch.context() as killed_after_publishing:
        killed_after_publishing.setattr(alerts, "announce", lambda *_: None)
        project.run("2020-12-22")
    project.backfill("2020-12-23", "2020-12-23")
    assert days(webhook) == ["21"]
    project.run("2020-12-24")
    assert days(webhook) == ["21", "22", "23", "24"]


@pytest.mark.parametrize("fault", [500, 302, None, "nobody listens"])
def test_a_failing_webhook_costs_nothing_and_is_not_revealed(project, webhook, capsys, fault):
    if fault == "nobody listens":
        project.configure(webhook=f"http://127.0.0.1:{free_port()}/{webhook.SECRET}")
    webhook.status = fault
    assert project.command("run", "--date", "2020-12-21", "--direct") == 0
    said = "".join(capsys.readouterr())
    assert "warning: the webhook failed" in said and webhook.SECRET not in said
    assert str(project.value("SELECT max(date) FROM risk")) == "2020-12-21"
    assert webhook.SECRET not in str(project.sql("FROM runs").rows())
    files = [path for path in project.store.rglob("*") if path.is_file()]
    assert not [path for path in files if webhook.SECRET.encode() in path.read_bytes()]

    webhook.status = 200
    project.configure(webhook=webhook.url)
    project.run("2020-12-22")
    assert days(webhook) == ["21", "22"]


def test_an_outbox_that_cannot_be_written_costs_no_results(project):
    (project.store / "alerts.partial").mkdir()
    summary = project.run("2020-12-21")
    assert summary.ok and "breaches wait" in summary.warnings[0]


@pytest.mark.parametrize("content", ["", "[1]", '{"seen": ['])
def test_a_damaged_outbox_starts_afresh(tmp_path, content):
    (tmp_path / "alerts.json").write_text(content)
    assert Outbox(tmp_path).waiting == []


def test_a_partial_run_is_announced(project, webhook):
    project.configure(portfolios={"core": CORE, "lost": {"notional": 1, "weights": ["NOPE"]}})
    assert not project.backfill("2020-12-21", "2020-12-21").ok
    [message] = webhook.messages
    assert message["event"] == "run_partial" and "NOPE" in message["text"]


def test_a_failed_run_is_announced(project, webhook, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(steps, "calibrate", full_disk)
    with pytest.raises(TailwatchError):
        project.run("2020-12-21")
    [message] = webhook.messages
    assert message["event"] == "run_failed" and "No space left" in message["text"]


def test_a_file_that_turned_bad_is_announced(project, webhook):
    project.write("prices.csv", "<html>Session expired</html>")
    assert project.command("run", "--direct") == 2
    [message] = webhook.messages
    assert message["event"] == "run_failed" and "prices.csv" in message["text"]


def test_the_variable_wins_and_may_hold_a_login(project, webhook, monkeypatch):
    project.configure(webhook=f"http://127.0.0.1:{free_port()}/")
    monkeypatch.setenv("TAILWATCH_WEBHOOK", webhook.url.replace("//", "//Aladdin:open%20sesame@"))
    project.run("2020-12-21")
    # The example in RFC 7617.
    assert webhook.headers[0]["Authorization"] == "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="


@pytest.mark.parametrize(
    "line",
    [
        "webhook: htps://127.0.0.1/SECRET",
        "webhook: [http://127.0.0.1/SECRET]",
        "webhook: {url: 'http://127.0.0.1/SECRET'}",
        "webhook: 'http://127.0.0.1/SECRET",
        "webhok: http://127.0.0.1/SECRET",
        "webhook: http://127.0.0.1:SECRET/",
    ],
)
def test_a_mistake_in_the_setting_does_not_reveal_it(project, capsys, line):
    project.write("tailwatch.yaml", f"portfolios: {{a: {{notional: 1, weights: [GE]}}}}\n{line}\n")
    project.write(
        "tailwatch.yaml", "data: {prices: prices.csv, rates: 0}\n" + project.config.read_text()
    )
    assert project.command("run", "--direct") == 2
    assert "SECRET" not in "".join(capsys.readouterr())
