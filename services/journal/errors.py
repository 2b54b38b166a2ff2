"""How a journal fails."""

import errno
import json
import sqlite3


class JournalError(Exception):
    """The journal cannot be used. The message names the cause and the remedy."""


class Unwritable(JournalError):
    """The disk is full, read-only or failing, which may pass."""


class Damaged(JournalError):
    """The file itself is broken."""


def is_damage(error: BaseException) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    garbled = any(words in str(error) for words in ("malformed JSON", "Could not decode"))
    return (
        code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
        or isinstance(error, json.JSONDecodeError)
        or garbled
    )


def explain(error: Exception, where: object) -> JournalError:
    cause = f"{where}: {getattr(error, 'strerror', None) or error}"
    if isinstance(error, JournalError):
        return JournalError(cause)
    if is_damage(error):
        return Damaged(f"{cause}; a start of the service rescues what can be read")
    disk_faults = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EIO, errno.EFBIG)
    if isinstance(error, OSError) and error.errno not in disk_faults:
        return JournalError(f"{cause}; give this user the folder, or choose another data folder")
    return Unwritable(f"{cause}; free some space, or check the disk")
