"""Checks that each item agrees with the print at it: its number, its codes and its own question."""

import re
from collections.abc import Iterator, Sequence

from omr.adoption.checking.subjects import Column, NamedItem
from omr.adoption.detection.corrections import printed_codes
from omr.adoption.keywords import (
    CIRCLE_PROMPT,
    CONJUNCTIONS,
    MAX_ANSWER_WORDS,
    RATING_PROMPT,
    normalize_text,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    PageElements,
    TargetKind,
    Word,
    contains,
    group_into_rows,
    same_row,
)
from omr.forms.layout_checks import Check

ENUMERATOR = re.compile(r"\(?(\d{1,2}[a-z]?|[a-z](?=[.) ]+[A-Z]))[.):]? +(?:[-\N{EN DASH}] )?[A-Z¿]")
LETTERED = re.compile(r"(\d+)[a-z]")
# A number at the end of a phrase, or one at its start that no unit follows.
LOOSE_NUMBER = re.compile(r"^[(\[+]?(\d{1,2})[)\].]?(?:$| [A-Z])|[ (\[+=](\d{1,2})(?: ?p\w+\.?)?[)\]]?$")
ASKING_SHARE = 0.6  # of a table's rows: enough question marks to make them its rule


def check_agreement(columns: Sequence[Column], items: Sequence[NamedItem]) -> Iterator[Check]:
    """`items` are those to mark, in reading order."""
    for column in columns:
        for item in column.marked if column.elements.from_pdf else ():
            reason = (
                _other_number(item, items)
                or _other_codes(column.elements, item)
                or _mixed_answers(item, column.marked)
                or _wrong_break(item, items)
                or _no_question(item, items)
            )
            if reason:
                yield Check(item.id, reason)


def _other_number(item: NamedItem, items: Sequence[NamedItem]) -> str:
    number = item.text.number
    numbers = [other.text.number for other in items]
    printed = ENUMERATOR.match(item.text.topic)
    if printed and any(numbers) and not number.endswith(printed[1]):
        return f'Its question starts with "{printed[1]}", which is not in its id. Check the id.'
    part = LETTERED.fullmatch(number)
    if part and sum(re.sub(r"[a-z]$", "", other) == part[1] for other in numbers) == 1:
        return f"Number {number} is the only part of question {part[1]}. Is its id right?"
    place = items.index(item)
    restarts = number == "1" and place > 0 and "1" in numbers[: place - 1] and numbers[place - 1] != "1"
    if restarts and not any(other[:1] in ("1", "2") for other in numbers[place + 1 : place + 2]):
        return "Its number starts again at 1, and no 2 follows. Check the id."
    return ""


def _other_codes(page: PageElements, item: NamedItem) -> str:
    """Boxes counted from 1, though each has a number on its line, and those count otherwise."""
    boxes = item.group.boxes
    if printed_codes(item.text) or len(boxes) <= 2:
        return ""
    numbers = []
    for box, following in zip(boxes, [*boxes[1:], None], strict=True):
        line = box._replace(x0=0, x1=UNBOUNDED_MM)
        if item.group.is_row:
            line = box._replace(x1=following.x0 if following else UNBOUNDED_MM)
        elif following:
            line = line._replace(y1=max(box.y1, following.y0))
        numbers.append({value for part in page.phrases_in(line) for value in _loose_numbers(part)})
    count = len(boxes)
    scales = (range(count), range(count - 1, -1, -1), range(count, 0, -1))
    if any(all(code in found for code, found in zip(scale, numbers, strict=True)) for scale in scales):
        return "Its boxes are counted from 1, beside other numbers. Check the codes."
    return ""


def _loose_numbers(part: Word) -> list[int]:
    return [int(first or last) for first, last in LOOSE_NUMBER.findall(part.text)]


def _mixed_answers(item: NamedItem, neighbours: Sequence[NamedItem]) -> str:
    """Signs that an item has the answers of two questions, or only pieces of its own."""
    captions = item.text.captions
    labels = [normalize_text(caption.label) for caption in captions]
    if any(labels.count(label) > 1 for label in labels if label in ("yes", "no")):
        return "Its answers repeat. Is it several questions?"
    if item.group.kind is TargetKind.TEXT and any("?" in caption.label for caption in captions):
        return "One of its answers reads like a question. Check its boxes."
    if sum(caption.label.rpartition(" ")[2] in CONJUNCTIONS for caption in captions) > len(captions) / 2:
        return "Its codes may be part of the answers' wording. Check its boxes and codes."
    first, *later = group_into_rows(item.group.boxes, lambda box: box)
    if len(first) > 2 and len(later) > 1 and all(len(row) == 1 for row in later) and not item.text.multiple:
        return "Its boxes go on from a row into a list. Is it two questions?"
    if item.group.is_row and any(
        other is not item and sum(contains(item.group.bounds, box) for box in other.group.boxes) > 1
        for other in neighbours
    ):
        return "Its boxes lie among those of another item. Are they one question?"
    return ""


def _wrong_break(item: NamedItem, items: Sequence[NamedItem]) -> str:
    """Codes that run on from one item into the next."""
    place = items.index(item)
    if not place:
        return ""
    before = items[place - 1]
    codes = [*printed_codes(before.text), *printed_codes(item.text)]
    count = len(before.group.boxes) + len(item.group.boxes)
    in_line = not item.group.is_row or same_row(before.group.bounds, item.group.bounds)
    if in_line and codes in ([str(n + first) for n in range(count)] for first in (0, 1)):
        return "Its codes go on from those of the item before. Are they one question?"
    return ""


def _no_question(item: NamedItem, items: Sequence[NamedItem]) -> str:
    """Words, cells or lines with no number, that ask nothing where the others do, or offer no answers."""
    text, group = item.text, item.group
    others = [other for other in items if other is not item]
    numbered = sum(bool(other.text.number) for other in others) > len(others) / 2
    lost = not _has_words(item) and (text.topic or (numbered and not text.number))
    if lost and sum(map(_has_words, others)) > ASKING_SHARE * len(items):
        return "No question was found for it, though the others have one. Check its id and its boxes."
    drawn = group.kind in (TargetKind.SQUARE, TargetKind.ROUND)
    if drawn or text.number or "?" in text.topic or RATING_PROMPT.search(text.topic):
        return ""
    labels = [caption.label for caption in text.captions]
    if group.kind is TargetKind.CELL:
        table = [o for o in others if o.group.kind is group.kind and len(o.group.boxes) == len(group.boxes)]
        asking = sum("?" in other.text.topic for other in table)
        answers = printed_codes(text) or sound_like_answers(labels) or len(table) > len(others) / 2
        odd = asking > ASKING_SHARE * len(table) or not answers
    else:
        prompted = text.topic.endswith(":") or CIRCLE_PROMPT.search(text.topic)
        worded = len(text.topic.split()) > MAX_ANSWER_WORDS and sound_like_answers(labels)
        odd = numbered and not (worded or prompted or printed_codes(text))
    return "It may not be a question. Delete it if the patient does not answer it." if odd else ""


def _has_words(item: NamedItem) -> bool:
    return any(map(str.isalpha, item.text.topic))
