"""Sealed copies: a backup of the whole log, or an archive of its oldest part."""

import contextlib
import json
import sqlite3
from pathlib import Path

from gateway.audit.chain import Signer
from gateway.audit.store import SCHEMA, LocalLog, Selection, newest
from gateway.audit.verify import Verdict, Watch, verify_local
from gateway.errors import InputError


def seal(
    data_dir: Path, target: Path, before: float | None = None, *, remove: bool = False, watch: Watch = iter
) -> Verdict:
    """Nothing is signed unless the log verifies, and nothing is removed unless the copy does."""
    if target.exists() or not target.parent.is_dir():
        raise InputError(f"{target}: name a new file in an existing folder.")
    if not (verdict := verify_local(data_dir, watch=watch)).ok:
        return verdict
    signer = Signer(data_dir)
    with LocalLog(data_dir) as log:
        through = verdict.last_record
        if before is not None:
            # The latest configuration stays, since the records after it can only be read with it.
            stays = newest(log, "configuration" if remove else "checkpoint", until=before)
            through = min(through, stays.seq - remove if stays else 0)
        if (last := next(log.records(Selection(after=through - 1, before=through + 1)), None)) is None or through < 2:
            raise InputError("No records are old enough to archive. Give a later --before.")
        with contextlib.closing(sqlite3.connect(target)) as copy:
            copy.executescript(SCHEMA)
            copy.executemany(
                "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?)", watch(log.records(Selection(before=through + 1)))
            )
            seals = {"start": log.seal("start"), "end": signer.sign("end", through, last.hash)}
            copy.executemany(
                "INSERT INTO seals VALUES (?, ?)", [(name, json.dumps(one)) for name, one in seals.items() if one]
            )
            copy.commit()
    verdict = verify_local(target, signer.public_key, watch=watch)
    if verdict.ok and remove:
        with contextlib.closing(sqlite3.connect(log.path, timeout=30)) as live, live:
            live.execute(
                "REPLACE INTO seals VALUES ('start', ?)", [json.dumps(signer.sign("start", through, last.hash))]
            )
            live.execute("DELETE FROM records WHERE seq <= ?", [through])
    return verdict
