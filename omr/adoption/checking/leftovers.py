"""Looks for print that resembles a question or its answers, and that no item accounts for."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from omr.adoption.checking.missed_options import (
    ALIGNMENT_MM,
    FOOTER_REACH_MM,
    LEGEND_REACH_MM,
    codes_over_counted_rows,
    options_around_lists,
    options_beside_rows,
)
from omr.adoption.checking.subjects import Column, quoted
from omr.adoption.detection.circled.choices import are_box_labels
from omr.adoption.detection.circled.code_rows import number_blank_lines
from omr.adoption.detection.corrections import printed_codes
from omr.adoption.detection.exclusions.non_items import Role
from omr.adoption.detection.numbering.question_numbers import question_numbers
from omr.adoption.keywords import (
    CIRCLE_PROMPT,
    CITATION,
    EXAMPLE,
    are_known_answers,
    are_score_bands,
    is_total_label,
    parse_code,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    TargetKind,
    Word,
    contains,
    horizontal_gap,
    lines,
    phrases,
    same_column,
    same_row,
    split_runs,
    union,
)
from omr.forms.layout_checks import Check
from omr.layout import Box

HEADING_REACH_MM = 30  # a legend or a heading stands no further above its answers
LABEL_REACH_MM = 8  # from a code down to its label, across a rule
QUESTION_REACH_MM = 40  # from a question, past any headings, to its first answers
WRAP_REACH = 4  # in text heights: answers may stand beside the first line of a question that wraps
BOX_SIZE_MM = (1.8, 8.0)  # of a check box
MAX_BOX_ASPECT = 1.5  # longer side over shorter
MIN_RUN = 3  # codes, shapes or lines that make a pattern
MIN_TITLE_HEIGHT = 1.3  # in text heights: larger print is a title, even if it asks something
MAX_LIST_GAP = 2.5  # in text heights, between the lines of a list


def check_leftovers(column: Column) -> Iterator[Check]:
    page = column.elements
    explained = [*column.answers, *(box for group in column.left_out for box in group.boxes)]
    text = lines(page.words_outside(explained))
    text = [line for line in text if line[0].box.y1 < column.end]
    found = [
        *_unused_shapes(column, text, explained),
        *_unused_codes(column, text),
        *_unused_answers(column, text),
        *_unused_lists(column, text),
        *_unused_prompts(column, text),
        *_unused_rows(column, text),
        *_unanswered_questions(column, text),
        *_doubtful_exclusions(column),
    ]
    yield from (Check(None, reason, column.page, box) for reason, box in found)
    yield from codes_over_counted_rows(column, text)
    yield from options_beside_rows(column, text)
    yield from options_around_lists(column, text)


def _unused_shapes(
    column: Column, text: Sequence[Sequence[Word]], explained: Sequence[Box]
) -> Iterator[tuple[str, Box]]:
    """Outlines in no item, and small square shapes that are not part of a PDF's text."""
    page = column.elements
    shapes = [t.box for t in page.outlines if t.kind is not TargetKind.CELL and not t.filled]
    unread = [
        w.box for line in text for w in line if page.from_pdf and not w.from_pdf and _is_box_sized(w.box)
    ]
    shapes += [
        box
        for box in unread
        if sum(max(abs(box.x0 - o.x0), abs(box.x1 - o.x1)) < ALIGNMENT_MM for o in unread) >= MIN_RUN
    ]
    unused = [
        box for box in shapes if not any(contains(other.grown(ALIGNMENT_MM), box) for other in explained)
    ]
    if len(unused) > 1:
        yield (
            f"{len(unused)} shapes like boxes belong to no question. Add them if they are answers.",
            union(unused),
        )


def _is_box_sized(box: Box) -> bool:
    short, long = sorted((box.width, box.height))
    return BOX_SIZE_MM[0] < short and long < min(BOX_SIZE_MM[1], MAX_BOX_ASPECT * short)


def _is_near_answers(column: Column, box: Box) -> bool:
    """Whether text could be the heading, legend or labels of some item."""
    return any(
        -FOOTER_REACH_MM - item.group.bounds.height < item.group.bounds.y0 - box.y1 < HEADING_REACH_MM
        and (horizontal_gap(box, item.group.bounds) < 0 or same_row(box, item.group.bounds))
        and "?"
        not in column.elements.text_in(
            Box(0, item.group.bounds.y1 + column.elements.text_height, box.x1, box.y0)
        )
        for item in column.marked
    )


def _unused_codes(column: Column, text: Sequence[Sequence[Word]]) -> Iterator[tuple[str, Box]]:
    for line in text:
        codes = [part for part in phrases(line) if parse_code(part.text).isdecimal()]
        values = [parse_code(code.text) for code in codes]
        if len(codes) < MIN_RUN or len({int(b) - int(a) for a, b in pairwise(values)}) > 1:
            continue
        box = union(code.box for code in codes)
        if number_blank_lines(column.elements, codes):
            continue
        if any(same_row(box, answer) for answer in column.answers) and not any(
            same_row(box, item.group.bounds) and not printed_codes(item.text) for item in column.marked
        ):
            continue
        near = [i for i in column.marked if abs(i.group.bounds.y0 - box.y0) < LEGEND_REACH_MM]
        near = [
            item
            for item in near
            if item.group.bounds.y0 > box.y0 - FOOTER_REACH_MM or _stand_under(codes, item.group.boxes)
        ]
        if not any(set(printed_codes(item.text)) >= set(values[1:]) for item in near) and not any(
            i.text.legend for i in column.items if i.group.written
        ):
            yield f"The numbers {' '.join(values)} belong to no question. Are they answers, or codes?", box


def _unused_lists(column: Column, text: Sequence[Sequence[Word]]) -> Iterator[tuple[str, Box]]:
    """Codes in the margin of the lists to circle, and in none."""
    lists = [i.group.bounds for i in column.marked if i.group.kind is TargetKind.TEXT and not i.group.is_row]
    numbers = {number.box for number in question_numbers(column.elements, column.answers)}
    codes = [
        word.box
        for line in text
        for word in line
        if parse_code(word.text).isdecimal()
        and word.box not in numbers
        and any(abs(word.box.x0 - box.x0) < ALIGNMENT_MM for box in lists)
    ]
    for run in split_runs(codes, lambda a, b: b.y0 - a.y1 < FOOTER_REACH_MM):
        if len(run) > 1:
            yield "These numbers look like answers, and belong to no question.", union(run)


def _stand_under(codes: Sequence[Word], boxes: Sequence[Box]) -> bool:
    """Whether the codes are a table's footer, and not one more row with its own question."""
    return len(codes) == len(boxes) and all(
        same_column(code.box, box) and box.width > 2 * code.box.width
        for code, box in zip(codes, boxes, strict=True)
    )


def _unused_answers(column: Column, text: Sequence[Sequence[Word]]) -> Iterator[tuple[str, Box]]:
    """Words such as "Yes" and "Never", across a line or down a list, that are near no item."""
    height = column.elements.text_height
    rows = [phrases([word for word in line if word.text != "/"]) for line in text]
    single = [
        row[0] for row in rows if len(row) == 1 and not any(same_row(row[0].box, b) for b in column.answers)
    ]
    lists = split_runs(
        single,
        lambda a, b: abs(a.box.x0 - b.box.x0) < ALIGNMENT_MM and b.box.y0 - a.box.y1 < MAX_LIST_GAP * height,
    )
    pairs = [
        [a, b]
        for line in text
        for a, b in pairwise(w for w in line if w.text != "/")
        if a.text[0].isupper() and b.text[0].isupper() and are_known_answers([a.text, b.text])
    ]
    for parts in (*pairs, *rows, *(each for each in lists if len(each) >= MIN_RUN)):
        texts = [part.text for part in parts]
        box = union(part.box for part in parts) if parts else None
        keyed = any("=" in each or ":" in each or is_total_label(each) for each in texts) or any(
            each[0].isdigit() for each in texts
        )
        if (
            box
            and not keyed
            and sound_like_answers(texts)
            and not _is_near_answers(column, box)
            and not any(same_row(box, group.bounds) for group in column.left_out if not group.written)
            and not _heads_next_page(column, box, text)
            and not _are_a_legend(column, parts)
            and not _name_score_bands(column, parts)
        ):
            yield f"{quoted(', '.join(texts))} may be answers, and belong to no question.", box


def _unused_prompts(column: Column, text: Sequence[Sequence[Word]]) -> Iterator[tuple[str, Box]]:
    """A line with no item that says "(circle one)" or asks something, and then offers answers."""
    left_out = [group.bounds for group in column.left_out]
    for line in text:
        box = union(word.box for word in line)
        if any(same_row(box, other) for other in (*column.answers, *left_out)):
            continue
        for end in range(1, len(line) - 1):
            prompt = " ".join(word.text for word in line[:end])
            rest = [word for word in line[end:] if word.text != "/"]
            offered = CIRCLE_PROMPT.search(prompt) and len(phrases(rest)) > 1
            asked = prompt.endswith(("?", ":")) and are_known_answers([word.text for word in rest[:2]])
            if (offered or asked) and not are_box_labels(phrases(rest[:2]), column.answers):
                yield f"The answers after {quoted(prompt)} belong to no question. Add their boxes.", box
                break


def _unused_rows(column: Column, text: Sequence[Sequence[Word]]) -> Iterator[tuple[str, Box]]:
    """A line just under a row of words to circle, with its own question and words in the same columns."""
    page = column.elements
    rows = [item.group for item in column.marked if item.group.kind is TargetKind.TEXT and item.group.is_row]
    rows = [row for row in rows if not parse_code(page.text_in(row.boxes[0]))]
    for parts in map(phrases, text):
        box = union(part.box for part in parts)
        if (
            any(same_row(box, answer) for answer in column.answers)
            or is_total_label(parts[0].text)
            or parts[0].text[0].islower()
        ):
            continue
        for row in rows:
            under = 0 < box.y0 - row.bounds.y1 < FOOTER_REACH_MM and parts[0].box.x1 < row.bounds.x0
            if (
                under
                and len(parts) > 2
                and all(any(same_column(p.box, b) for b in row.boxes) for p in parts[1:])
            ):
                yield (
                    f"The row {quoted(parts[0].text)} looks like a question. Add its boxes if it is one.",
                    box,
                )


def _are_a_legend(column: Column, parts: Sequence[Word]) -> bool:
    """Whether each phrase has a code just above it, and questions follow."""
    page = column.elements
    over = [page.text_in(p.box._replace(y0=p.box.y0 - LABEL_REACH_MM, y1=p.box.y0)) for p in parts]
    return all(map(parse_code, over)) and any(box.y0 > parts[0].box.y1 for box in column.answers)


def _name_score_bands(column: Column, parts: Sequence[Word]) -> bool:
    """Whether the phrases have ranges of scores just above them."""
    over = [p.box._replace(y0=p.box.y0 - LABEL_REACH_MM, y1=p.box.y1) for p in parts]
    return are_score_bands([column.elements.text_in(box) for box in over])


def _heads_next_page(column: Column, box: Box, text: Sequence[Sequence[Word]]) -> bool:
    last = box.y1 >= text[-1][0].box.y0
    return last and any(same_column(box, item.group.bounds) for item in column.marked)


def _unanswered_questions(column: Column, text: Sequence[Sequence[Word]]) -> Iterator[tuple[str, Box]]:
    """Sentences with a question mark and no number that have no answers near, and no room to write."""
    page = column.elements
    reach = WRAP_REACH * page.text_height
    numbers = question_numbers(page, column.answers)
    groups = [*(item.group for item in column.items), *column.left_out]
    for part in (part for line in text for part in phrases(line) if "?" in part.text and part.from_pdf):
        if part.box.height > MIN_TITLE_HEIGHT * page.text_height and not column.marked:
            continue
        area = Box(0, part.box.y0 - reach, UNBOUNDED_MM, part.box.y1 + QUESTION_REACH_MM)
        if CITATION.search(part.text) or any(contains(area._replace(y1=part.box.y1), n.box) for n in numbers):
            continue
        answered = any(
            (area.y0 if horizontal_gap(g.bounds, part.box) > 0 else part.box.y0) < g.bounds.y1
            and g.bounds.y0 < area.y1
            for g in groups
        )
        below = area._replace(y0=part.box.y0, y1=part.box.y1 + FOOTER_REACH_MM)
        is_open = column.has_room_to_write(below) or not page.words_in(below._replace(y0=part.box.y1))
        if not answered and not is_open:
            yield f"No answers were found for {quoted(part.text)}. Add its boxes if it has any.", part.box


def _doubtful_exclusions(column: Column) -> Iterator[tuple[str, Box]]:
    """Much that was left out on the strength of one heading."""
    for role in (Role.STAFF, Role.SCORING, Role.EXAMPLE):
        groups = [
            g
            for g, its in column.left_out.items()
            if its is role and not g.written and g.kind is not TargetKind.CELL
        ]
        bottom = max((group.bounds.y1 for group in groups), default=0.0)
        unannounced = role is Role.EXAMPLE and not any(
            EXAMPLE.search(word.text.strip(",")) for word in column.elements.words if word.box.y0 < bottom
        )
        if unannounced:  # a lone box with ink in it is a label or a bullet
            filled = {target.box for target in column.elements.outlines if target.filled}
            groups = [g for g in groups if len(g.boxes) > 1 and not filled.issuperset(g.boxes)]
        # A page for the scorer has lines to fill in, which need no second look.
        if role is Role.SCORING and not column.marked:
            groups = [g for g in groups if g.kind is not TargetKind.LINE]
        if len(groups) >= (1 if unannounced else MIN_RUN):
            count = f"{len(groups)} sets of answers were" if len(groups) > 1 else "A set of answers was"
            reason = f"{count} left out as {role}. Add any that the patient answers."
            yield reason, union(group.bounds for group in groups)
