"""Keep some journal in use, whatever the disk does: the true one, a rescued one or a spare."""

import logging
import shutil
import sqlite3
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress

from services.core.config.loader import Site
from services.core.results.model import Result
from services.journal import Journal, JournalError, spare
from services.journal.errors import Damaged, Unwritable, explain, is_damage
from services.journal.fresh import Fresh
from services.journal.history import History
from services.journal.rescue import finish_rescue, rescue
from services.journal.store import FILE_NAME, read_meta, read_only
from services.journal.upkeep import Upkeep
from services.outputs.forwarder import Forwarder

log = logging.getLogger(__name__)

SPARE_AFTER_S, RETURN_EVERY_S = 2.0, 10.0
# Each rescue leaves a copy behind, so a disk that damages all it gets must not cause many.
_RESCUE_EVERY_S = 3600.0
_ROOM_TO_RETURN_BYTES = 8e6
_FAULTS = (JournalError, sqlite3.Error, OSError)


class Storage:
    """After it is opened, only the writer's thread calls `append`, and so changes the journal."""

    def __init__(self, site: Site, forwarders: Sequence[Forwarder]) -> None:
        """Raises JournalError if the journal is another's, is newer, or is not this user's."""
        self._dir, self._config, self._forwarders = site.data_dir, site.config.journal, forwarders
        self._kinds = site.kinds
        # Why the spare is in use, if it is.
        self.failure: str | None = None
        self.rescued: str | None = None
        self.rescued_at_s = -_RESCUE_EVERY_S + time.monotonic()
        self.committed_at_s = self._tried_at_s = time.monotonic()
        self._failing_since_s: float | None = None
        self._last_error = ""
        self._positions: dict[str, int] = {}
        try:
            self._start()
        except (sqlite3.Error, OSError) as error:
            raise explain(error, self._dir) from error

    def append(self, results: Sequence[Result], state: Mapping[str, str | None], lost: int) -> None:
        now_s = time.monotonic()
        given_up = now_s - (self._failing_since_s or now_s) >= SPARE_AFTER_S
        if self.failure and now_s - self._tried_at_s >= RETURN_EVERY_S:
            self._return()
        elif not self.failure and (self.journal.damage or given_up):
            self._leave(self.journal.damage or self._last_error)
        try:
            self.journal.append(results, state, lost)
        except sqlite3.Error as error:
            self._failing_since_s, self._last_error = self._failing_since_s or now_s, str(error)
            raise
        self._failing_since_s, self.committed_at_s = None, now_s
        for key, value in state.items():
            if value is None:
                self.state.pop(key, None)
            else:
                self.state[key] = value
        for forwarder in self._forwarders:
            forwarder.notify()

    def close(self) -> None:
        if self.failure:
            self._return()
        if self.failure:
            log.error(
                "the spare journal in %s is lost if this machine stops", self.journal.path.parent
            )
        self._release()

    def _start(self) -> None:
        left = spare.open_spare(self._dir) if spare.has_spare(self._dir) else None
        try:
            self._use_true(left)
        except Unwritable as error:
            if left is None:
                self.state, lost = self._read_state()
                left = self._new_spare(lost)
            self._use_spare(left, str(error))
        except JournalError:
            if left:
                left.close()
            raise

    def _use_true(self, left: Journal | None, state: Mapping[str, str] | None = None) -> None:
        """Open the journal, rescuing it if need be, and take over what the spare holds."""
        journal = None
        try:
            finish_rescue(self._dir)
            journal = Journal(self._dir)
            journal.append([], state)
            with journal.writing() as connection:  # a failing disk could not note these
                query = "UPDATE cursors SET seq = max(seq, ?2) WHERE output = ?1"
                connection.executemany(query, self._positions.items())
            journal.state()
            if left:
                spare.merge(left, journal)
            self._use(journal)
        except _FAULTS as error:
            if journal:
                journal.close()
            if not (isinstance(error, Damaged) or is_damage(error)):
                raise (
                    error if isinstance(error, JournalError) else explain(error, self._dir)
                ) from None
            self._rescue(str(error.__cause__ or error), 0)
            return self._use_true(left, state)
        self.failure = None
        if left:
            spare.discard(left)

    def _new_spare(self, lost: int) -> Journal:
        with ExitStack() as stack:  # one that fails must not keep its lock
            journal = stack.enter_context(spare.open_spare(self._dir))
            journal.append([], self.state, lost)
            stack.pop_all()
        return journal

    def _use_spare(self, journal: Journal, cause: str) -> None:
        self.failure, self._tried_at_s = cause, time.monotonic()
        log.error("%s. Until then a spare journal in memory feeds the outputs.", cause)
        self._use(journal)

    def _use(self, journal: Journal) -> None:
        self.state, journal.fresh = journal.state(), Fresh()
        for forwarder in self._forwarders:
            forwarder.read_from(journal)
        self.journal, self.history = journal, History(journal.path.parent)
        config, is_spare = self._config, self.journal.path.parent != self._dir
        if is_spare:
            config = config.model_copy(update={"max_mb": min(config.max_mb, spare.MOST_MB)})
        # A spare is not packed, so that its size tells how much room its merge needs.
        self.upkeep = Upkeep(self.journal, config, self._kinds.events, packing=not is_spare)

    def _release(self) -> None:
        self.upkeep.close()
        self.journal.close()

    def _leave(self, cause: str) -> None:
        """The true journal has failed."""
        failed = self.journal
        cause = f"{failed.path}: {cause}; free some space, or check the disk"
        self._positions = {cursor.name: cursor.seq for cursor in failed.cursors}
        self._release()
        with suppress(*_FAULTS):
            if failed.damage:
                self._rescue(failed.damage, failed.last_seq)
                return self._use_true(None, self.state)
        try:
            self._use_spare(self._new_spare(failed.lost), cause)
        except _FAULTS as error:
            log.error("there is no room for a spare journal either: %s", error)
            self.failure, self._tried_at_s = cause, time.monotonic()

    def _return(self) -> None:
        self._tried_at_s = time.monotonic()
        left = self.journal if self.journal.path.parent != self._dir else None
        try:
            needed = _ROOM_TO_RETURN_BYTES + 2 * self.upkeep.retention.used_bytes * bool(left)
            if self._dir.exists() and shutil.disk_usage(self._dir).free < needed:
                return
        except OSError:
            return
        self.upkeep.close()
        try:
            self._use_true(left, None if left else self.state)
            log.info("%s takes writes again", self.journal.path)
        except JournalError:
            if left:
                self._use(left)

    def _rescue(self, cause: str, last_seq: int) -> None:
        """Raises Unwritable."""
        if time.monotonic() - self.rescued_at_s < _RESCUE_EVERY_S:
            raise Unwritable(
                f"{self._dir}: the journal was damaged again ({cause}); replace the disk"
            )
        servers = [one.output.name for one in self._forwarders if not one.output.only]
        try:
            folder = rescue(self._dir, self._kinds.measurements, servers, last_seq)
        except (sqlite3.Error, OSError) as error:
            raise Unwritable(
                f"{self._dir}: the damaged journal cannot be copied: {error}; free some space"
            ) from None
        self.rescued_at_s = time.monotonic()
        self.rescued = (
            f"the journal was damaged ({cause}). What could be read "
            f"was rescued, and the file is in {folder}"
        )
        log.error("%s", self.rescued)

    def _read_state(self) -> tuple[dict[str, str], int]:
        """Without it the spare would begin afresh, and later overwrite stored jobs."""
        if not (path := self._dir / FILE_NAME).exists() or not path.stat().st_size:
            return {}, 0
        with closing(read_only(path)) as connection:
            if not connection.execute("PRAGMA user_version").fetchone()[0]:
                return {}, 0
            return dict(connection.execute("SELECT * FROM state")), read_meta(connection)["lost"]
