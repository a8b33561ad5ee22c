"""Detects rows of words to circle that repeat from question to question, or fill the cells of a table."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile

from omr.adoption.detection.circled.choices import (
    HEADING_REACH_MM,
    MAX_CHOICE_MM,
    Choices,
    are_box_labels,
    bounds_of,
    columns_match,
    could_be_a_choice,
    join_wrapped,
    same_word,
    without_box_labels,
)
from omr.adoption.detection.numbering.question_numbers import question_numbers
from omr.adoption.keywords import (
    CIRCLE_PROMPT,
    FIELD_LABEL,
    are_known_answers,
    has_answer_word,
    is_total_label,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    PageElements,
    Word,
    between,
    contains,
    group_into_rows,
    join_in_reading_order,
    left_of,
    lines,
    phrases,
    same_column,
    same_row,
    split_runs,
    union,
)
from omr.layout import Box

SINGLE_WORD = re.compile(r"[A-Z][^\W\d]*(?:-\w+)?")
MAX_CHOICE_GAP_MM = 70.0  # between two choices; further apart they are the two ends of a scale
REPEAT_TOLERANCE_MM = 1.5  # left edges of a word repeated down a column
MAX_LIST_PITCH = 3.5  # in text heights, from one line of a list to the next
MAX_INLINE_GAP = 5  # in text heights: wider gaps are those of a table's headings
MAX_GAP_SPREAD = 0.5  # in text heights, between the gaps of one row
MAX_WALL_MM = 2  # between the cells of a row: a double line, or a white gap
MAX_NUMBER_LENGTH = 4  # characters in a cell that holds only the question's number


def find_cell_rows(page: PageElements, taken: Sequence[Box]) -> list[Choices]:
    """Find table rows that have a question in one cell, and a worded answer in each of the next."""
    rows = []
    for line in group_into_rows(page.cells, lambda box: box):
        for strip in split_runs(line, lambda a, b: b.x0 - a.x1 < MAX_WALL_MM):
            if not any(contains(union(strip), box) for box in taken) and (row := _cell_row(page, strip)):
                rows.append(row)
    numbers = question_numbers(page, [word.box for _, row in rows for word in row])
    asked = [
        row
        for stem, row in rows
        if "?" in stem.text
        or any(contains(left_of(stem.box)._replace(x1=stem.box.x1), n.box) for n in numbers)
    ]
    answered = [row for row in asked if sound_like_answers([word.text for word in row])]
    # A heading has words of degree too, but no row like it, and answers below it.
    answered = [row for row in answered if not are_box_labels(row, taken)]
    columns = [word.box for row in answered for word in row] if len(answered) > 1 else []
    return [row for row in asked if all(any(same_column(w.box, box) for box in columns) for w in row)]


def _cell_row(page: PageElements, strip: Sequence[Box]) -> tuple[Word, Choices] | None:
    texts = [text for cell in strip if (text := join_in_reading_order(page.words_in(cell)))]
    start = next(
        (place for place, text in enumerate(texts) if len(text.text) > MAX_NUMBER_LENGTH), len(texts)
    )
    if len(texts) - start <= 2:
        return None
    stem, *choices = texts[start:]
    short = all(word.box.width < MAX_CHOICE_MM and word.text[-1] not in ":?" for word in choices)
    return (stem, choices) if short else None


def find_word_rows(text: Sequence[Sequence[Word]], taken: Sequence[Box]) -> list[Choices]:
    """Find rows of words that repeat in the same columns, or that are well-known answers."""
    parts = [part for line in text for part in _parts(line)]
    repeated = join_wrapped([part for part in parts if could_be_a_choice(part) and _recurs(part, parts)])
    others = [part for part in parts if not any(contains(word.box, part.box) for word in repeated)]

    def neighbours(a: Word, b: Word) -> bool:
        gap = between(a.box, b.box)
        return gap.width < MAX_CHOICE_GAP_MM and not any(contains(gap, other.box) for other in others)

    rows = [row for line in lines(repeated) for row in split_runs(line, neighbours)]
    rows = [row for row in rows if len({word.text for word in row}) > 1]
    rows = [row for row in rows if sum(columns_match(row, other) for other in rows) > 1]
    rows = [row for row in rows if not _are_lists(row, rows)]
    prompted: list[Choices] = []
    for above, line in zip([[], *text], text, strict=False):
        if not any(same_row(bounds_of(row), line[-1].box) for row in rows):
            words = [word for word in line if word.text != "/"]
            pairs, asked = _prompted_pairs(words), _prompted_row(line)
            offered = [] if asked else _offered_after_colon(line)
            pairs = offered + [pair for pair in pairs if not any(pair[0] in row for row in offered)]
            prompted += [] if pairs else asked
            if pairs or not asked:
                known = _known_answers(_parts(line)) or _known_answers(words)
                rows += pairs or known or _row_under_prompt(above, line)
    rows += _wrapped_pairs(text)
    kept = without_box_labels(rows, taken)
    return [row for row in rows if row in kept or _answers_own_question(row, text, taken)] + prompted


def _answers_own_question(row: Choices, text: Sequence[Sequence[Word]], taken: Sequence[Box]) -> bool:
    """Whether "Yes  No" follows a question on its line, and the answers near it are a much longer scale."""
    box = bounds_of(row)
    asked = any("?" in word.text and same_row(word.box, box) for line in text for word in line)
    near = group_into_rows(
        (b for b in taken if abs(b.y0 - box.y0) < HEADING_REACH_MM + box.height), lambda b: b
    )
    longer = all(len(other) > 2 * len(row) for other in near)
    return asked and longer and are_known_answers([word.text for word in row])


def _are_lists(row: Choices, rows: Sequence[Choices]) -> bool:
    """Whether these words are lines of lists that stand side by side: the next line has other words."""
    return any(
        columns_match(row, other)
        and 0 < abs(other[0].box.y0 - row[0].box.y0) < MAX_LIST_PITCH * row[0].box.height
        and not any(map(same_word, row, other))
        for other in rows
    )


def _recurs(part: Word, parts: Sequence[Word]) -> bool:
    return any(
        o is not part and abs(part.box.x0 - o.box.x0) < REPEAT_TOLERANCE_MM and same_word(part, o)
        for o in parts
    )


def _parts(line: Sequence[Word]) -> list[Word]:
    stretches = split_runs(line, lambda a, b: "/" not in (a.text, b.text))
    return [part for stretch in stretches for part in phrases(stretch) if part.text != "/"]


def _prompted_pairs(words: Sequence[Word]) -> list[Choices]:
    """Pairs such as "M  F" straight after their prompts, on a line that goes on with other fields."""
    pairs = []
    for place, (prompt, *pair) in enumerate(zip(words, words[1:], words[2:], strict=False)):
        prompted = prompt.text.endswith(("?", ":", ")")) or prompt.text.casefold() in ("sex", "gender")
        if prompted and are_known_answers([word.text for word in pair]):
            rest = phrases(words[place + 3 :])
            if rest and has_answer_word(rest[0].text) and not rest[0].text.endswith(("?", ":")):
                return []  # a third answer
            pairs.append([*pair, *_more_answers(pair, rest)])
    return pairs if pairs and pairs[0][1] != words[-1] else []


def _offered_after_colon(line: Sequence[Word]) -> list[Choices]:
    """Three or more single words after a label, parted by slashes or by short and even gaps."""
    for place, prompt in enumerate(line, 1):
        if not prompt.from_pdf or not prompt.text.endswith(":") or is_total_label(prompt.text):
            continue
        parts = _parts(line[place:])
        words = list(takewhile(lambda part: SINGLE_WORD.fullmatch(part.text), parts))
        words = [word for word in words if not FIELD_LABEL.search(word.text)]
        gaps = [(b.box.x0 - a.box.x1) / a.box.height for a, b in pairwise(words)]
        if len(gaps) > 1 and max(gaps) < min(MAX_INLINE_GAP, min(gaps) + MAX_GAP_SPREAD):
            return [words]
    return []


def _more_answers(pair: Choices, rest: Sequence[Word]) -> Choices:
    """The single words that follow a pair at its own spacing, as in "Right  Left  Both"."""
    gap, row = pair[1].box.x0 - pair[0].box.x1, pair[1:]
    for word in rest:
        spaced = abs(word.box.x0 - row[-1].box.x1 - gap) < REPEAT_TOLERANCE_MM
        if not spaced or " " in word.text or not could_be_a_choice(word) or FIELD_LABEL.search(word.text):
            break
        row.append(word)
    return row[1:]


def _prompted_row(line: Sequence[Word]) -> list[Choices]:
    """Any short phrases that follow a prompt such as "(circle one):" on its line."""
    for end in range(len(line) - 2, 0, -1):
        if CIRCLE_PROMPT.search(" ".join(word.text for word in line[:end])):
            row = list(takewhile(could_be_a_choice, _parts(line[end:])))
            return [row] if len(row) > 1 else []
    return []


def _row_under_prompt(above: Sequence[Word], line: Sequence[Word]) -> list[Choices]:
    """Short phrases that fill the line under a prompt such as "Visit (circle one)"."""
    parts = _parts(line)
    if len(parts) <= 2 or not above or not all(map(could_be_a_choice, parts)):
        return []
    prompt, height = bounds_of(list(above)), line[0].box.height
    under = line[0].box.y0 - prompt.y1 < MAX_LIST_PITCH * height and line[0].box.x0 < prompt.x1
    text = " ".join(word.text for word in above)
    return [parts] if under and CIRCLE_PROMPT.search(text) and text.casefold().endswith("one)") else []


def _wrapped_pairs(text: Sequence[Sequence[Word]]) -> list[Choices]:
    """A pair such as "Yes / No" that the end of a line divides."""
    pairs = []
    for above, line in pairwise(text):
        words = [*above[-2:], *line]
        ends = [word for word in words[-3:] if word.text != "/"]
        divided = len(line) <= 2 and len(ends) == 2 and words[-2].text == "/"
        if divided and are_known_answers([word.text for word in ends]):
            pairs.append(ends)
    return pairs


def _known_answers(parts: Sequence[Word]) -> list[Choices]:
    """Well-known answers at the end of a line, or before a further question on it."""
    for end in (len(parts), len(parts) - 1):
        if end < len(parts) and not (parts and parts[-1].text.endswith(("?", ":"))):
            break
        for start in range(end - 1):
            if are_known_answers([word.text for word in parts[start:end]]):
                return [list(parts[start:end])]
    return []
