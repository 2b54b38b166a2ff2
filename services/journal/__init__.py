"""The SQLite journal: every result is committed here before any output sees it."""

from services.journal.cursor import Cursor
from services.journal.entries import Entry
from services.journal.errors import JournalError
from services.journal.store import Journal
from services.journal.writer import JournalWriter

__all__ = ["Cursor", "Entry", "Journal", "JournalError", "JournalWriter"]
