"""Whether a new sheet has been scanned before."""

import json
from collections import Counter
from collections.abc import Mapping

from omr.layout import DATE, SUBJECT
from omr.results import Answer
from omr.store.database import Database
from omr.store.encoding import decode_answers, short_hash
from omr.store.records import SheetRecord
from omr.store.sheets import Twin

# Comparing ink with every earlier sheet would slow down as the workspace grows. A second scan of a sheet
# has nearly the same answers, so only sheets that agree on all of them or on one part of them are compared.
ANSWER_PARTS = 4
_LATEST_BY_HINT = (40, *[12] * ANSWER_PARTS, 6)  # by all the answers, by each part, by the serial alone
MOST_COMPARED = 40
MOST_CHANGED_ANSWERS = 1  # a correction is flagged, so only a misreading changes one sure answer to another


def hints_of(sheet: SheetRecord, edition: str) -> list[int]:
    codes = [answer.codes for item, answer in sheet.items.items() if item not in (SUBJECT, DATE)]
    parts: list[object] = [codes, *((at, codes[at::ANSWER_PARTS]) for at in range(ANSWER_PARTS))]
    if sheet.serial:
        parts.append("any answers")
    return [int(short_hash(edition, sheet.serial, sheet.number, part)[:15], 16) for part in parts]


def find_twin(db: Database, sheet: SheetRecord, hints: list[int]) -> tuple[str, Twin] | None:
    shared: Counter[int] = Counter()
    for hint, limit in zip(hints, _LATEST_BY_HINT, strict=False):
        latest = "SELECT sheet FROM sheet_hints WHERE hint = ? ORDER BY sheet DESC LIMIT ?"
        shared.update(db.column(latest, hint, limit))
    found: dict[Twin, str] = {}
    for candidate, _ in shared.most_common(MOST_COMPARED):
        [(key, ink, items, labels)] = db.rows(
            "SELECT key, ink, items, labels FROM sheets JOIN readings ON sheet = key WHERE id = ?", candidate
        )
        if likeness := _likeness(sheet, ink, decode_answers(items), json.loads(labels)):
            found.setdefault(likeness, key)
        if likeness == (Twin.COPY if sheet.serial else Twin.LOOK_ALIKE):
            break
    return next(((found[likeness], likeness) for likeness in Twin if likeness in found), None)


def _likeness(
    sheet: SheetRecord, ink: bytes, earlier: Mapping[str, Answer], labels: list[str]
) -> Twin | None:
    pairs = [
        (now, earlier[item]) for item, now in sheet.items.items() if not (now.flags or earlier[item].flags)
    ]
    alike = sum(bool(now.codes) and now.codes == then.codes for now, then in pairs)
    unlike = [bool(now.codes and then.codes) for now, then in pairs if now.codes != then.codes]
    if sum(unlike) > MOST_CHANGED_ANSWERS:
        return None

    from omr.vision.sketch import Likeness, compare

    by_ink = compare(sheet.ink, ink)
    agree = not unlike and set(labels) == set(sheet.labels)
    if by_ink == Likeness.SAME:
        return Twin.COPY if agree and sheet.serial else Twin.LOOK_ALIKE
    if by_ink == Likeness.UNSURE and agree:
        return Twin.UNSURE
    # A patient may have filled in a gap before the sheet was scanned again: that is for a person to see.
    return Twin.LOOK_ALIKE if by_ink == Likeness.UNSURE and alike > max(len(unlike), 2) else None
