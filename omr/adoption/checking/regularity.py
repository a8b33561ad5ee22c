"""Checks each item on its own and against the items like it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from omr.adoption.checking.subjects import Column, NamedItem
from omr.adoption.detection.corrections import printed_codes
from omr.adoption.detection.option_labels import ends_in_code
from omr.adoption.keywords import (
    CIRCLE_PROMPT,
    MAX_ANSWER_WORDS,
    MAX_OPTIONS,
    NOT_APPLICABLE,
    RATING_PROMPT,
    SPECIAL_CODES,
    VARIANT_CODE,
    are_known_answers,
    has_answer_word,
    normalize_text,
    sound_like_answers,
)
from omr.adoption.page_elements import PageElements, TargetKind, same_column, same_row
from omr.forms.layout_checks import Check

MIN_LIKE_LISTS = 4  # lists of one length that make it the form's rule
ZERO_TO_TEN = [str(code) for code in range(11)]  # a rating scale, whatever its question
USUAL_SHARE = 0.75  # of the lists: a clear majority


def check_regularity(items: Sequence[NamedItem], columns: Sequence[Column]) -> Iterator[Check]:
    """`items` are those to mark, in reading order."""
    pages = {item.id: column.elements for column in columns for item in column.items}
    for place, item in enumerate(items):
        neighbours = [items[at] for at in (place - 1, place + 1) if 0 <= at < len(items)]
        neighbours = [other for other in neighbours if not _leaves_cells_empty(pages[item.id], item, other)]
        reason = (
            _odd_options(item, items)
            or _odd_count(item, neighbours, items)
            or _odd_codes(item, neighbours)
            or _unexplained_boxes(item)
            or _weak_evidence(item, items)
        )
        if reason:
            yield Check(item.id, reason)


def _odd_options(item: NamedItem, items: Sequence[NamedItem]) -> str:
    count = len(item.group.boxes)
    labels = [normalize_text(c.label) for c in item.text.captions if c.label and item.text.from_pdf]
    if count == 1:
        statements = [other for other in items if len(other.group.boxes) == 1 and other.text.number]
        if item in statements and len(statements) > MAX_OPTIONS:
            return ""
        return "It has only one box. Is it a question, or part of another?"
    if (
        count > MAX_OPTIONS
        and not item.text.multiple
        and not (item.group.is_row and printed_codes(item.text))
    ):
        return "It has many boxes but takes one answer. Is it several questions, or may several be marked?"
    if len(set(labels[:2])) == 2 and (labels[0], labels[1]) in pairwise(labels[2:]):
        return "Its answers repeat. Is it several questions?"
    if sum(c.label.endswith("?") for c in item.text.captions) > 1:
        return "Its answers read like questions. Is it several questions?"
    return ""


def _in_columns_of(item: NamedItem, other: NamedItem) -> bool:
    rows = item.group.is_row and other.group.is_row and not same_row(item.group.bounds, other.group.bounds)
    return rows and all(any(same_column(a, b) for b in other.group.boxes) for a in item.group.boxes)


def _leaves_cells_empty(page: PageElements, item: NamedItem, other: NamedItem) -> bool:
    """Whether a row to circle has nothing printed where `other` has more answers, so that none was missed."""
    if item.group.kind is not TargetKind.TEXT or not page.from_pdf or not _in_columns_of(item, other):
        return False
    row = item.group.bounds
    places = [box for box in other.group.boxes if not any(same_column(box, b) for b in item.group.boxes)]
    return bool(places) and not any(page.words_in(box._replace(y0=row.y0, y1=row.y1)) for box in places)


def _odd_count(item: NamedItem, neighbours: Sequence[NamedItem], items: Sequence[NamedItem]) -> str:
    count = len(item.group.boxes)
    for other in neighbours:
        labels = {caption.label for caption in item.text.captions}
        own_labels = "" not in labels and not labels <= {caption.label for caption in other.text.captions}
        if count < len(other.group.boxes) and _in_columns_of(item, other) and not own_labels:
            return "It has fewer answers than the row next to it. Is a box missing?"
    count = _scale_length(item)
    lengths = Counter(_scale_length(other) for other in items if not other.group.is_row)
    usual, lists = lengths.most_common(1)[0] if lengths else (0, 0)
    if (
        not item.group.is_row
        and count != usual
        and not any(_same_labels(item, other) for other in neighbours)
        and not (count == 2 and are_known_answers([caption.label for caption in item.text.captions]))
        and not _spans_usual_codes(item, [other for other in items if _scale_length(other) == usual])
        and lists >= max(MIN_LIKE_LISTS, USUAL_SHARE * lengths.total())
    ):
        return (
            f"It has {count} answers, where most questions have {usual}. Is a box missing, or one too many?"
        )
    return ""


def _same_labels(a: NamedItem, b: NamedItem) -> bool:
    labels = [caption.label for caption in a.text.captions]
    return all(labels) and labels == [caption.label for caption in b.text.captions]


def _spans_usual_codes(item: NamedItem, usual: Sequence[NamedItem]) -> bool:
    """Whether a list is coded from end to end of the usual scale, as 0, 2, 4 or 0, 1a, 1b, 2 ... are."""
    values = [c[0] if VARIANT_CODE.fullmatch(c) else c for c in printed_codes(item.text)]
    if len(values) < 2 or not all(map(str.isdecimal, values)):
        return False
    even = len({int(b) - int(a) for a, b in pairwise(values)} - {0}) == 1
    return even and any(
        (codes := printed_codes(o.text))[:1] + codes[-1:] == [values[0], values[-1]] for o in usual
    )


def _scale_length(item: NamedItem) -> int:
    """The number of answers, less a "Not applicable" that only some questions offer."""
    boxes = item.group.boxes
    apart = len(boxes) > 2 and same_column(boxes[0], boxes[-2]) and not same_column(boxes[0], boxes[-1])
    return len(boxes) - (apart or any(NOT_APPLICABLE.search(c.label) for c in item.text.captions[-1:]))


def _odd_codes(item: NamedItem, neighbours: Sequence[NamedItem]) -> str:
    codes = printed_codes(item.text)
    if not codes:
        read = [caption.code for caption in item.text.captions if caption.code]
        if len(set(read)) < len(read):
            return "Two of its answers have the same code, so the boxes are counted from 1. Check the codes."
        if len(read) > 1 or sum(ends_in_code(caption.label) for caption in item.text.captions) > 1:
            return "Only some of its answers have a code, so the boxes are counted from 1. Check the codes."
        alike = [
            o for o in neighbours if _in_columns_of(item, o) and len(o.group.boxes) == len(item.group.boxes)
        ]
        labels = [caption.label for caption in item.text.captions]
        if any(
            printed_codes(o.text) and not (all(labels) and labels != [c.label for c in o.text.captions])
            for o in alike
        ):
            return "It has no codes, though the row next to it has. Check the codes."
        return ""
    like = [other for other in neighbours if other.group.is_row == item.group.is_row]
    if any(_lacks_first_codes(codes, printed_codes(other.text)) for other in like):
        return "Its codes start later than those of the question next to it. Is a box missing?"
    while len(codes) > 2 and codes[-1].upper() in SPECIAL_CODES:
        codes = codes[:-1]
    if all(code.lstrip("-").isdecimal() for code in codes):
        steps = {int(b) - int(a) for a, b in pairwise(codes)}
        shared = any(printed_codes(other.text)[: len(codes)] == codes for other in neighbours)
        if len(steps) > 1 and not shared:
            return "Its codes do not count evenly. Are they codes, or part of the answers' wording?"
    return ""


def _lacks_first_codes(codes: Sequence[str], others: Sequence[str]) -> bool:
    return 2 < len(codes) < len(others) and others[-len(codes) :] == codes and others[0] == "0"


def _unexplained_boxes(item: NamedItem) -> str:
    captions = item.text.captions
    if (
        item.text.from_pdf
        and item.group.kind is TargetKind.CELL
        and not any(c.code or c.label for c in captions)
    ):
        return "No label or code was found for any of its cells. Are they answers, and how are they coded?"
    return ""


def _weak_evidence(item: NamedItem, items: Sequence[NamedItem]) -> str:
    """Whether little says that this is a question: no number, no question mark and no like item."""
    text, group = item.text, item.group
    labels = [caption.label for caption in text.captions]
    lone_list = not group.is_row and sum(not other.group.is_row for other in items) == 1
    if (
        lone_list
        and not text.number
        and not text.multiple
        and all(len(x.split()) > MAX_ANSWER_WORDS for x in labels)
    ):
        return "Its answers are whole statements. Is each a question of its own, or may several be marked?"
    if CIRCLE_PROMPT.search(text.topic):
        return ""
    unknown_words = (
        group.kind is TargetKind.TEXT and not printed_codes(text) and not any(map(has_answer_word, labels))
    )
    if (
        unknown_words
        and not are_known_answers(labels)
        and sum(o.group.kind is group.kind for o in items) == 1
    ):
        return "It is the only question whose answers are plain words. Delete it if they are not answers."
    if are_known_answers([c.label or c.code for c in text.captions[:2]]) and text.topic.endswith(":"):
        return ""
    if text.number or "?" in text.topic or text.multiple or RATING_PROMPT.search(text.topic):
        return ""
    start = printed_codes(text)[:2]
    alike = sum(
        o.group.kind is group.kind
        and (
            len(o.group.boxes) == len(group.boxes)
            or (o.group.is_row == group.is_row and printed_codes(o.text)[:2] == start != [])
        )
        for o in items
    )
    drawn = group.kind in (TargetKind.SQUARE, TargetKind.ROUND)
    if alike > 2 and (text.topic or drawn):
        return ""
    if (
        are_known_answers([c.label or c.code for c in text.captions])
        or (drawn and all(c.label or c.code.isalpha() for c in text.captions))
        or (text.topic and printed_codes(text) == ZERO_TO_TEN)
        or (text.topic and all(labels) and len(printed_codes(text)) > 2)
        or (text.topic and sound_like_answers(labels))
    ):
        return ""
    return "It may not be a question. Delete it if the patient does not answer it."
