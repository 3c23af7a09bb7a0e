"""Runs moto's S3 on a free loopback port, prints that port, and stops when standard input closes."""

import logging
import sys
from threading import Thread

from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import make_server

logging.getLogger("werkzeug").setLevel(logging.ERROR)
# One request at a time: moto checks If-None-Match and then writes, with no lock, so with threads two writers could win.
server = make_server("127.0.0.1", 0, create_backend_app("s3"), threaded=False)
Thread(target=server.serve_forever, daemon=True).start()
print(server.server_port, flush=True)
sys.stdin.read()
