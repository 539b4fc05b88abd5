"""How long logging to an MLflow server takes, through a relay that delays each request.

Usage: python benchmarks/mlflow_server.py [RUNS [DELAY_SECONDS]]
"""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing
from datetime import UTC, datetime
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from dvrp.dashboard.tracking.mirror import update_mlflow
from dvrp.store.writing import open_writer

HOST = "127.0.0.1"
RUNS = int(sys.argv[1]) if sys.argv[1:] else 100
DELAY = float(sys.argv[2]) if sys.argv[2:] else 0.03

with socket.create_server((HOST, 0)) as free:
    PORT = free.getsockname()[1]


class Relay(BaseHTTPRequestHandler):
    """Passes each request on to the MLflow server, after a delay that stands for a network."""

    def do_GET(self):
        time.sleep(DELAY)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        with closing(HTTPConnection(HOST, PORT)) as server:
            server.request(self.command, self.path, body, {"Content-Type": "application/json"})
            answer = server.getresponse()
            self.send_response(answer.status)
            self.end_headers()
            self.wfile.write(answer.read())

    do_POST = do_GET

    def log_message(self, *_):
        pass


def fill(folder):
    """Write `RUNS` made-up runs into a result folder."""
    same = {
        "case": "a",
        "solver": "b",
        "suite": "own",
        "status": "ok",
        "finished": datetime.now(UTC),
    }
    with open_writer(folder) as writer:
        for seed in range(RUNS):
            writer.add(same | {"seed": seed, "refused": 0, "vehicles": 1, "distance": 1.0}, None)


def wait_for_server(server):
    while server.poll() is None:
        with socket.socket() as probe:
            if probe.connect_ex((HOST, PORT)) == 0:
                return
        time.sleep(0.2)
    sys.exit("MLflow did not start")


with tempfile.TemporaryDirectory() as temp, ThreadingHTTPServer((HOST, 0), Relay) as relay:
    fill(folder := Path(temp, "results"))
    threading.Thread(target=relay.serve_forever, daemon=True).start()
    os.environ |= {
        "MLFLOW_DISABLE_TELEMETRY": "true",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    command = [sys.executable, "-m", "mlflow", "server", "--workers=1", f"--port={PORT}"]
    command += [f"--backend-store-uri=sqlite:///{temp}/server.db"]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=temp, stdout=quiet, stderr=quiet, process_group=0) as server:
        try:
            wait_for_server(server)
            os.environ["MLFLOW_TRACKING_URI"] = f"http://{HOST}:{relay.server_port}"
            started = time.monotonic()
            assert update_mlflow(folder)
            print(f"{RUNS} runs, {DELAY} s a request: {time.monotonic() - started:.1f} s")
        finally:
            os.killpg(server.pid, signal.SIGTERM)
