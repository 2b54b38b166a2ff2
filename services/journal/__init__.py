"""The SQLite journal: every result is committed here before any output sees it."""

from services.journal.store import Cursor, Entry, Journal, JournalError
from services.journal.writer import JournalWriter

__all__ = ["Cursor", "Entry", "Journal", "JournalError", "JournalWriter"]
