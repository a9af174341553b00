"""A web server on 127.0.0.1 that can be made to fail."""

import threading
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def serving(folder):
    """A static server with neither listings nor ranges, which notes the path of each request.

    `server.trouble`, given the request, returns None to serve it, a status, or "silence", "reset",
    "half" (of the content), "stall" (half, then silence) or "slow" (the content over two seconds).
    """
    closing = threading.Event()

    class Handler(SimpleHTTPRequestHandler):
        def __init__(self, *arguments):
            super().__init__(*arguments, directory=folder)

        def send_head(self):
            server.requests.append(self.path)
            self.trouble = server.trouble(self)
            if isinstance(self.trouble, int):
                return self.send_error(self.trouble)
            if self.trouble == "silence":
                closing.wait(60)
            return None if self.trouble in ("silence", "reset") else super().send_head()

        def copyfile(self, source, output):
            content = source.read()
            if self.trouble == "slow":
                for piece in range(40):
                    output.write(content[len(content) * piece // 40 : len(content) * (piece + 1) // 40])
                    closing.wait(0.05)
                return
            output.write(content[: len(content) // 2] if self.trouble in ("half", "stall") else content)
            if self.trouble == "stall":
                closing.wait(60)

        def list_directory(self, path):
            self.send_error(403)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.trouble = [], lambda request: None
        server.host = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            closing.set()
            server.shutdown()
