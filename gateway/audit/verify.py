"""Finds the first record that is not as it was written."""

import json
import re
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gateway.audit.chain import CHECKPOINT_FILE, GENESIS, PUBLIC_KEY_FILE, Record, is_signed, link
from gateway.audit.store import LocalLog, Log, Selection
from gateway.errors import InputError
from gateway.textfile import read_text

Watch = Callable[[Iterable[Record]], Iterable[Record]]


@dataclass
class Verdict:
    ok: bool = True
    records: int = 0
    first_bad_record: int | None = None
    problem: str = ""
    signed_through: int = 0
    last_record: int = 0
    public_key: str = ""
    remarks: list[str] = field(default_factory=list)

    def failed(self, seq: int | None, problem: str) -> "Verdict":
        self.ok, self.first_bad_record, self.problem = False, seq, problem
        return self

    def __str__(self) -> str:
        if not self.ok:
            place = "" if self.first_bad_record is None else f" at record {self.first_bad_record}"
            return f"Verification FAILED{place}: {self.problem}."
        return " ".join(
            [f"The log verifies: {self.records} records, signed through record {self.signed_through}.", *self.remarks]
        )


def read_public_key(path: Path) -> str:
    if not re.fullmatch(r"[0-9a-f]{64}", key := read_text(path).strip().lower()):
        raise InputError(f"{path}: is not a public key. Give a copy of {PUBLIC_KEY_FILE}.")
    return key


def read_checkpoint(text: str) -> dict[str, Any]:
    """A copy of the checkpoint file, or a head that a PLC kept, as RECORD:HASH with 16 or more digits."""
    if match := re.fullmatch(r"([0-9]+):([0-9a-f]{16,64})", text.lower()):
        return {"through": int(match[1]), "head": match[2]}
    try:
        kept = json.loads(read_text(Path(text)))
        return {"through": int(kept["through"]), "head": str(kept["head"])}
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{text}: is not a checkpoint. Give a copy of {CHECKPOINT_FILE}, or RECORD:HASH.") from None


def verify(log: Log, public_key: str = "", kept: Sequence[dict[str, Any]] = (), watch: Watch = iter) -> Verdict:
    """`kept` are heads that the chain must pass through. With no key, that of the first signature is taken."""
    verdict, seq, head = Verdict(public_key=public_key), 0, GENESIS

    def is_ours(statement: dict[str, Any], purpose: str) -> bool:
        verdict.public_key = verdict.public_key or str(statement.get("public_key"))
        return is_signed(statement, purpose, verdict.public_key)

    if (start := log.seal("start")) is not None:
        if not is_ours(start, "start"):
            return verdict.failed(None, "the note of archived records is not signed by the gateway's key")
        seq, head = start["through"], start["head"]
        verdict.remarks.append(f"Records up to {seq} were moved to an archive.")
    wanted = {one["through"] for one in kept}
    for record in watch(log.records(Selection())):
        if record.seq != seq + 1:
            return verdict.failed(min(seq + 1, record.seq), "a record is missing or out of place here")
        if not all(isinstance(column, str) for column in record[1:]) or link(head, *record[:5]) != record.hash:
            return verdict.failed(record.seq, "it was edited, inserted or moved")
        if record.kind == "checkpoint":
            signed = record.fields
            if (signed.get("through"), signed.get("head")) != (seq, head) or not is_ours(signed, "checkpoint"):
                return verdict.failed(
                    verdict.signed_through + 1, f"records from here to {seq} lack the gateway's signature"
                )
            verdict.signed_through = record.seq
        elif record.kind == "cut":
            return verdict.failed(record.seq, "the gateway found here that its log had been cut short or replaced")
        elif record.kind in ("damaged_store", "loss"):
            verdict.remarks = [*verdict.remarks[:9], f"Record {record.seq} tells of lost records ({record.kind})."]
        seq, head, verdict.last_record = record.seq, record.hash, record.seq
        verdict.records += 1
        if seq in wanted and any(one["through"] == seq and not head.startswith(one["head"]) for one in kept):
            return verdict.failed(seq, "it differs from the checkpoint that was kept, so the log was rebuilt")
    if max(wanted, default=0) > seq:
        return verdict.failed(seq + 1, f"the log ends early; a kept checkpoint reaches to record {max(wanted)}")
    if (end := log.seal("end")) is not None:
        if not is_ours(end, "end") or (end["through"], end["head"]) != (seq, head):
            return verdict.failed(seq + 1, "the file does not end where it was sealed")
        verdict.signed_through = seq
    return verdict if verdict.signed_through else verdict.failed(None, "nothing in the log is signed")


def verify_local(
    place: Path, public_key: str = "", kept: Sequence[dict[str, Any]] = (), watch: Watch = iter
) -> Verdict:
    """A data folder's own key and last checkpoint count too, though whoever can change the log can change them."""
    log = LocalLog(place)
    key_file, checkpoint = (log.path.with_name(name) for name in (PUBLIC_KEY_FILE, CHECKPOINT_FILE))
    try:
        if log.is_live:
            public_key = public_key or (read_public_key(key_file) if key_file.exists() else "")
            kept = [*kept, *([read_checkpoint(str(checkpoint))] if checkpoint.exists() else [])]
        with log:
            verdict = verify(log, public_key, kept, watch)
            return (
                verdict.failed(None, "the file has no seal")
                if verdict.ok and not (log.is_live or log.seal("end"))
                else verdict
            )
    except sqlite3.DatabaseError as error:
        return Verdict().failed(None, f"{log.path} is damaged ({error})")
