import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from flows.engines.server import LocalServer
from tests.flows.processes import eventually, free_port


class Api:
    """Reads what a Prefect server has recorded."""

    def __init__(self, url):
        self.url = url

    def post(self, path, **body):
        def answered():  # 503 means that SQLite is busy
            reply = httpx.post(f"{self.url}/{path}", json=body, timeout=60)
            return reply.status_code != 503 and reply

        return eventually(answered).raise_for_status().json()

    def flow_runs(self, project):
        """Oldest first."""
        runs = self.post("flow_runs/filter", sort="EXPECTED_START_TIME_ASC")
        return [run for run in runs if run["parameters"].get("config") == str(project.config)]

    def of(self, run, kind):
        """Its task_runs, artifacts or logs."""
        if kind == "logs":
            return self.post("logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})
        return self.post(f"{kind}/filter", flow_runs={"id": {"any_": [run["id"]]}})

    def tasks(self, run):
        """Once the last has been recorded."""

        def whole():
            found = self.of(run, "task_runs")
            ended = [task["name"] for task in found if task["end_time"]]
            return len(ended) == len(found) and any("publish" in name for name in ended) and found

        return eventually(whole, 60)

    def events(self, run, name):
        chosen = {"event": {"prefix": [name]}, "related": {"id": [f"prefect.flow-run.{run['id']}"]}}
        return eventually(lambda: self.post("events/filter", filter=chosen)["events"], 60)


@pytest.fixture(scope="session")
def prefect_server():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL", "0.3")
        patch.setenv("PREFECT_SERVER_UI_ENABLED", "false")
        server = LocalServer(free_port())
    yield Api(server.url())
    server.stop()


@pytest.fixture
def api(prefect_server):
    """The server, configured for the flows that run in this process."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: prefect_server.url}):
        yield prefect_server


class Webhook(ThreadingHTTPServer):
    SECRET = "s3cr3t-t0ken"

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Receiver)
        self.url = f"http://127.0.0.1:{self.server_port}/hooks/{self.SECRET}"
        self.status, self.messages, self.headers = 200, [], []


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.headers.append(self.headers)
        if self.server.status == 200:
            self.server.messages.append(message)
        if self.server.status:  # otherwise it hangs up
            self.send_response(self.server.status)
            self.send_header("Location", self.server.url)
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def webhook():
    with Webhook() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
