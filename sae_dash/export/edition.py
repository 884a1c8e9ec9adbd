"""The name and the date under which figures are released."""

import datetime
from dataclasses import dataclass

from sae_dash.language import date_in_words, later, say

DOWNLOADS = later("Downloads")
WORKBOOK = later("Workbook")
REPORT = later("Report")
NOTHING_YET = later("Nothing has been published at this link yet")


@dataclass(frozen=True)
class Edition:
    name: str
    date: datetime.date

    def in_words(self) -> str:
        return say("{name}, released on {date}", name=self.name, date=date_in_words(self.date))
