"""A stand-in for openml.org on loopback, with a way to misbehave for each id."""

import contextlib
import hashlib
import threading
from collections import Counter
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Entry:
    name: str
    arff: str | bytes
    fault: str = ""
    extra: dict = field(default_factory=lambda: {"default_target_attribute": "y"})


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def send(self, status, body, promised=None):
        self.send_response(status)
        self.send_header("Content-Type", "text/plain")
        self.send_header("Content-Length", str(promised or len(body)))
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        path, server = self.path.partition("?")[0], self.server
        server.requests[path] += 1
        number = int(path.rpartition("/")[2])
        entry = server.entries.get(number)
        refusals = {None: (111, "Unknown dataset"), "private": (112, "No access granted"), "busy": (107, "Database")}
        if refusal := refusals.get(entry and entry.fault):
            error = "<oml:code>{}</oml:code><oml:message>{}</oml:message>".format(*refusal)
            return self.send(412, f'<oml:error xmlns:oml="http://openml.org/openml">{error}</oml:error>'.encode())
        if entry.fault == "silent" or (entry.fault == "silent download" and "download" in path):
            return server.closing.wait(60)
        if entry.fault == "503" or (
            entry.fault == "503 once" and server.requests[path] == 1 and "download" not in path
        ):
            return self.send(503, b"<html><body>Service Unavailable</body></html>")
        if entry.fault in ("403", "404") and "download" in path:
            return self.send(int(entry.fault), b"<html><body>No</body></html>")
        content = entry.arff if isinstance(entry.arff, bytes) else entry.arff.encode()
        if "download" in path:
            cut = content[: content.rfind(b"\n", 0, len(content) // 2) + 1]
            return self.send(200, cut, len(content)) if entry.fault == "cut off" else self.send(200, content)
        fields = {"id": number, "name": entry.name, "version": 3, "format": "ARFF", "licence": "CC0"}
        fields |= {"url": f"{server.address}/download/{number}", "parquet_url": f"{server.address}/parquet/{number}"}
        if entry.fault != "cut off":  # that must be noticed with no checksum to help
            fields["md5_checksum"] = hashlib.md5(content + b"x" * (entry.fault == "checksum")).hexdigest()
        body = "".join(f"<oml:{key}>{value}</oml:{key}>" for key, value in (fields | entry.extra).items())
        self.send(
            200,
            f'<oml:data_set_description xmlns:oml="http://openml.org/openml">{body}</oml:data_set_description>'.encode(),
        )


@contextlib.contextmanager
def serving(entries):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.entries, server.requests, server.closing = entries, Counter(), threading.Event()
    server.address = f"http://127.0.0.1:{server.server_port}"
    thread = threading.Thread(target=server.serve_forever, args=(0.02,))
    thread.start()
    try:
        yield server
    finally:
        server.closing.set()
        server.shutdown()
        thread.join()
        server.server_close()
