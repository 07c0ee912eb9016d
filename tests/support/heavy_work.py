"""Plain `serve`, with reports that run out of memory or take long."""

from pathlib import Path

from tests.support.drill import Drill

# Stands in for the PDF library. A report of 2001 is killed as the kernel kills one that passes a
# memory cap, and one of 2002 takes long. Each does so while the file of that name exists.
WEASYPRINT = """
import os, signal, time
from pathlib import Path

FOLDER = Path(__file__).parent

class HTML:
    def __init__(self, string):
        self.text = string

    def write_pdf(self):
        if "2001-03" in self.text and (FOLDER / "too-large").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        while "2002-03" in self.text and (FOLDER / "slow").exists():
            time.sleep(0.05)
        return b"%PDF-"
"""


def pdf_of(year):
    return f"/api/v1/reports/operations/?format=pdf&from={year}-03-05&to={year}-03-12"


class Installation(Drill):
    def start_pdf(self, year):
        status, _, headers = self.exchange("POST", pdf_of(year), self.viewer)
        assert status == 202
        return headers["Location"]

    def state(self, run):
        return self.request("GET", run, self.viewer)[1]["state"]

    def child(self):
        """The id of the living process that has reported as the long worker."""
        rows = self.sql("SELECT pid FROM system_process WHERE parts LIKE '%long worker%'")
        return next((pid for (pid,) in rows if is_alive(pid)), None)

    def told(self, words):
        bodies = [mail.get_body(("plain",)).get_content() for mail in list(self.smtp.received)]
        return [body for body in bodies if words in body]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] not in "ZX"
    except OSError:
        return False
