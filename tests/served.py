"""The app as a user starts it: in a process of its own."""

import subprocess
import sys
import tempfile
from urllib.parse import urlsplit


class Served:
    def __init__(self, *arguments, **options):
        command = [sys.executable, "-m", "fastehvi_rs", "app", *map(str, arguments)]
        self._log = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=self._log, text=True, **options
        )
        self.address = next((ln.strip() for ln in self.process.stdout if ln.startswith("http")), "")
        assert self.address, self.kill()
        self.port = urlsplit(self.address).port
        self.root, _, self.token = self.address.partition("/?token=")

    def kill(self):
        """End it without a warning, and return what it wrote to standard error."""
        self.process.kill()
        self.process.communicate()
        self._log.seek(0)
        return self._log.read()
