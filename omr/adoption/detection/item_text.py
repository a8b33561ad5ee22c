"""Reads each item's number, question text and option labels, for detected items and given layouts alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from omr.adoption.detection.column_codes import Columns, column_codes, with_codes
from omr.adoption.detection.numbering.assignment import (
    MAX_LINE_GAP,
    NUMBER_MARGIN_MM,
    assign_numbers,
    number_for_answer,
)
from omr.adoption.detection.numbering.question_numbers import (
    DASHES,
    QuestionNumber,
    column_edge,
    question_numbers,
)
from omr.adoption.detection.option_labels import Caption, adjacent_captions, cell_headings, headings, legends
from omr.adoption.detection.option_rows import LABEL_GAP, label_after
from omr.adoption.detection.side_columns import is_side_column
from omr.adoption.detection.tables import field_label
from omr.adoption.keywords import MAX_OPTIONS, NOT_APPLICABLE, allows_several, same_label
from omr.adoption.page_elements import (
    LINE_MARGIN_MM,
    UNBOUNDED_MM,
    BoxGroup,
    PageElements,
    Word,
    contains,
    join_in_reading_order,
    join_words,
    left_of,
    lines,
    phrases,
    right_of,
    same_column,
    same_row,
    union,
)
from omr.layout import Box

DATE_FORMAT_REACH_MM = 4  # one line of text above or below the boxes
NEXT_ROW_REACH_MM = 22  # words between rows closer than this may head the lower row
UNDER_LABEL_HEIGHT_MM = 6  # room for a row's own labels below it
QUESTION_OUTDENT_MM = 5  # text this far left of the boxes is a question, not a label
ROW_MARGIN_MM = 1  # keeps a search clear of a row, or takes in all of its text
ROW_OVERLAP_MM = 0.7  # rows of table cells overlap by their shared wall
TOPIC_MARGIN = 0.6  # in text heights: takes in a two-line question centred on its boxes
MIN_TOPIC_WIDTH_MM = 90  # about half a page: a question may be wider than its list
MIN_SIDE_QUESTION_MM = 25  # a question needs this much width to stand left of its boxes
TRAILING_QUESTION_REACH_MM = 25  # from the last box to a question that follows it
PARAGRAPH_REACH = 10  # in text heights, above and below the number
MIN_COLUMN_WIDTH_MM = 25  # a number less far to the right is only indented
NEXT_COLUMN_REACH_MM = 60  # vertically; a number further off is in another section
WORD_REACH = 2  # in text heights: far enough along a line to meet a word
GUTTER_MM = 1  # stops short of the next column's numbers
INSTRUCTION_REACH_MM = 20  # above an unnumbered item: about four lines


@dataclass(frozen=True)
class ItemText:
    """The text printed for one item."""

    number: str = ""  # as printed; "3b" for a part
    topic: str = ""
    captions: tuple[Caption, ...] = ()  # one for each option
    legend: Mapping[str, str] = field(default_factory=dict)  # label by code
    multiple: bool = False
    from_pdf: bool = True  # false if the text comes from OCR
    page_text: str = ""


@dataclass
class CarriedHeadings:
    """What a table's headings hand on to later rows, and to the next column or page."""

    rows: list[tuple[Sequence[Box], list[Caption]]] = field(default_factory=list)
    codes: Columns = field(default_factory=list)


def read_item_texts(
    page: PageElements, column: PageElements, groups: Sequence[BoxGroup], carried: CarriedHeadings
) -> list[ItemText]:
    """Read the text of each group of boxes in one `column` of a page, and update `carried`."""
    answers = [box for group in groups for box in group.boxes]
    numbers = question_numbers(column, answers)
    edges = [column_edge(column, numbers, group.boxes[0]) for group in groups]
    side_columns = {group.bounds for group in groups if is_side_column(group, groups)}
    assigned = assign_numbers(column, groups, numbers, edges, side_columns)
    captions, headed = {}, {}
    for group, edge in zip(groups, edges, strict=True):
        captions[group], headed[group] = _captions(column, group, answers, edge, carried)
    codes = column_codes(column, groups, headed, carried.codes)
    page_legends = legends(page, answers)
    page_text = " ".join(word.text for line in page.text_lines for word in line)
    item_texts = []
    for group, edge, number in zip(groups, edges, assigned, strict=True):
        sharing = sum(
            n == number and g.written <= group.written for g, n in zip(groups, assigned, strict=True)
        )
        topic = _topic(column, group, answers, numbers, number if sharing == 1 else None, edge)
        instructions = _instructions(
            column, group, answers, number, edge, _right_edge(numbers, number) if number else UNBOUNDED_MM
        )
        legend = next((key for top, key in reversed(page_legends) if top < group.boxes[0].y0), {})
        own = with_codes(captions[group], codes.get(group))
        item_texts.append(
            ItemText(
                number=_full_number(numbers, number, edge),
                topic=(_field_topic(column, group) if group.written and len(group.boxes) > 1 else "")
                or topic.lstrip(f"{DASHES} "),
                captions=tuple(_with_missing_code(with_codes(own, _codes_from_legend(own, legend)))),
                legend=legend,
                multiple=_takes_several(column, group, groups, f"{instructions} {topic}"),
                from_pdf=page.from_pdf,
                page_text=page_text,
            )
        )
    return item_texts


def _takes_several(page: PageElements, group: BoxGroup, groups: Sequence[BoxGroup], text: str) -> bool:
    """Whether several boxes may be marked. A lone check list may say so anywhere above it."""
    if len(group.boxes) > MAX_OPTIONS and not _previous_answers_bottom(group, groups[0].boxes, 0.0):
        text = page.text_in(Box(0, 0, UNBOUNDED_MM, group.bounds.y0))
    return len(group.boxes) > 1 and (allows_several(text) or is_side_column(group, groups))


def _with_missing_code(captions: list[Caption]) -> list[Caption]:
    """Code "Not applicable" as NA where only it has no code, so that the others keep theirs."""
    bare = [caption for caption in captions if not caption.code]
    if len(bare) != 1 or len(captions) <= 2 or not NOT_APPLICABLE.search(bare[0].label):
        return captions
    return [caption if caption.code else Caption("NA", caption.label) for caption in captions]


def _codes_from_legend(captions: Sequence[Caption], legend: Mapping[str, str]) -> list[str] | None:
    """The codes that a legend, such as "0 = Never", gives to all of these labels."""
    codes = [
        next((code for code, label in legend.items() if same_label(c.label, label)), "") for c in captions
    ]
    return codes if all(codes) else None


def _field_topic(page: PageElements, group: BoxGroup) -> str:
    """The label of a row of write-in boxes, with any DD MM YYYY printed in, above or below them."""
    bounds = union(group.boxes)
    near = page.words_in(
        bounds._replace(y0=bounds.y0 - DATE_FORMAT_REACH_MM, y1=bounds.y1 + DATE_FORMAT_REACH_MM)
    )
    order = join_in_reading_order(word for word in near if set(word.text.upper()) <= set("DMY"))
    return f"{field_label(page, group.boxes[0])} {order.text if order else ''}".strip()


def _full_number(numbers: Sequence[QuestionNumber], number: QuestionNumber | None, edge: float) -> str:
    if number is None or number.value is not None:
        return number.text if number else ""
    whole = number_for_answer(
        [each for each in numbers if each.value is not None], number.box.grown(NUMBER_MARGIN_MM), edge
    )
    return (whole.text if whole else "") + number.text


def _captions(
    page: PageElements,
    group: BoxGroup,
    answers: Sequence[Box],
    edge: float,
    carried: CarriedHeadings,
) -> tuple[list[Caption], bool]:
    """Each option's code and label, and whether they come from headings right above this row."""
    boxes = group.boxes
    own = [] if group.written else adjacent_captions(page, boxes, answers, edge)
    if not group.is_row or all(each.label for each in own):
        return own, False
    over = cell_headings(page, boxes, answers)
    if sum(each != Caption() for each in over) < 2:
        over = headings(page, boxes, answers)
    headed = sum(each != Caption() for each in over) >= 2
    if not headed:
        over = next((heads for row, heads in reversed(carried.rows) if all(map(same_column, row, boxes))), [])
        over = (over + [Caption()] * len(boxes))[: len(boxes)]
        if len(boxes) > sum(each != Caption() for each in over) > 0:  # an option that the rows above lack
            over = [a.completed_by(b) for a, b in zip(over, headings(page, boxes, []), strict=True)]
    carried.rows.append((boxes, over))
    under = headings(page, boxes, answers, under=True)
    # Words under a row may be the headings of the next, unless a question comes between.
    row = union(boxes)
    below = [box for box in answers if same_column(box, row) and 0 < box.y0 - row.y1 < NEXT_ROW_REACH_MM]
    if (
        below
        and page.words_in(
            Box(0, row.y1 + UNDER_LABEL_HEIGHT_MM, row.x0 - QUESTION_OUTDENT_MM, below[0].y0 - ROW_MARGIN_MM)
        )
        and not page.words_in(left_of(row))
    ):
        below = []
    below = below if any(each != Caption() for each in (*over, *own)) else []  # the first row has them too
    if sum(bool(each.label) for each in under) >= 2 > sum(bool(each.label) for each in over) and not below:
        over = [a.completed_by(b) for a, b in zip(over, under, strict=True)]
    return [a.completed_by(b) for a, b in zip(own, over, strict=True)], headed


def _previous_answers_bottom(group: BoxGroup, answers: Sequence[Box], edge: float) -> float:
    """The bottom edge of the answers that precede this item's."""
    bounds = union(group.boxes)
    before = [box for box in answers if box.y1 <= bounds.y0 + ROW_OVERLAP_MM and edge <= box.x0 <= bounds.x1]
    return max((box.y1 for box in before), default=0.0)


def _topic(
    page: PageElements,
    group: BoxGroup,
    answers: Sequence[Box],
    numbers: Sequence[QuestionNumber],
    number: QuestionNumber | None,
    edge: float,
) -> str:
    """The item's question: the paragraph at its number, or else beside, above or after its answers."""
    first, bounds, height = group.boxes[0], group.bounds, page.text_height
    level = [box for box in answers if same_row(box, first) and box.x0 >= min(edge, first.x0)]
    start = min(box.x0 for box in level)
    others = [box for box in answers if box not in group.boxes and not same_row(box, first)]
    stops = [*others, *(n.box for n in numbers if n != number)]
    if number:
        beside = number.box.y1 > first.y0 - height or page.words_in(left_of(first)._replace(x0=number.box.x0))
        narrow = beside and start - number.box.x0 > MIN_SIDE_QUESTION_MM
        wide = not narrow or (
            number.box.y1 < first.y0
            and page.words_in(Box(start, number.box.y0, start + WORD_REACH * height, number.box.y1))
        )
        right = _right_edge(numbers, number) if wide else start
        return _paragraph(
            page,
            Box(number.box.x0, number.box.y0, right, number.box.y1),
            [*stops, *([] if number.box.x0 > first.x0 or not wide else group.boxes)],
            group,
            number,
        )
    earlier = [box.x1 for box in level if box.x1 < first.x0]
    before = page.phrases_in(left_of(first)._replace(x0=max(earlier, default=edge)))
    if earlier and before:  # a second question on the line, unless the text only labels a box
        gaps = (before[-1].box.x0 - max(earlier), first.x0 - before[-1].box.x1)
        if before[-1].text.endswith((":", "?")) or min(gaps) > LABEL_GAP * height:
            return before[-1].text
    left = Box(edge, first.y0 - TOPIC_MARGIN * height, start, first.y1 + TOPIC_MARGIN * height)
    labelled_at_left = not group.is_row and len(group.boxes) > 1 and not label_after(page, first)
    if page.words_in(left) and not labelled_at_left:
        return _paragraph(page, left, stops, group)
    if (
        group.is_row
        and not page.words_in(bounds)
        and page.words_in(right_of(bounds, TRAILING_QUESTION_REACH_MM))
    ):
        return _paragraph(page, right_of(bounds), stops, group)
    top = max(_previous_answers_bottom(group, answers, edge), first.y0 - INSTRUCTION_REACH_MM)
    over = Box(edge, top, max(bounds.x1, start + MIN_TOPIC_WIDTH_MM), first.y0 - LINE_MARGIN_MM)
    sentences = [line for line in lines(page.words_in(over)) if not _are_headings(line)]
    if not sentences:
        return ""
    last = union(word.box for word in sentences[-1])
    right = (
        over.x1
        if bounds.width < MIN_TOPIC_WIDTH_MM and not group.is_row and start > MIN_TOPIC_WIDTH_MM
        else max(over.x1, last.x1)
    )
    return _paragraph(page, last._replace(x0=edge, x1=right), [*stops, *group.boxes], group)


def _are_headings(line: Sequence[Word]) -> bool:
    return len(phrases(line)) > 2


def _paragraph(
    page: PageElements, seed: Box, stops: Sequence[Box], group: BoxGroup, number: QuestionNumber | None = None
) -> str:
    """The text in `seed`, with the lines above and below that belong to it, as far as a line with a stop."""
    reach, gap = PARAGRAPH_REACH * page.text_height, MAX_LINE_GAP * page.text_height
    area = seed._replace(y0=seed.y0 - reach, y1=seed.y1 + reach)
    ruled = page.ruled_row(group.bounds, seed.x0 + MIN_SIDE_QUESTION_MM)
    whole_row = ruled and contains(ruled, seed) and not any(contains(ruled, stop) for stop in stops)
    if ruled and whole_row:
        area = area._replace(y0=ruled.y0, y1=ruled.y1)
    words = [w for w in page.words_in(area) if not (number and contains(number.box, w.box))]
    text = [
        join_words(line) for line in lines(words) if not _are_headings(line) or same_row(line[0].box, seed)
    ]
    near = [place for place, line in enumerate(text) if same_row(line.box, seed)]
    if whole_row or not near:
        return " ".join(line.text for line in text) if whole_row else ""

    def joins(upper: Word, lower: Word, added: Word) -> bool:
        stopped = any(
            same_row(added.box, stop) and stop.x1 > seed.x0 - MIN_SIDE_QUESTION_MM for stop in stops
        )
        return lower.box.y0 - upper.box.y1 < gap and not stopped

    top, bottom = near[0], near[-1]
    while top and text[top].text[0].islower() and joins(text[top - 1], text[top], text[top - 1]):
        top -= 1
    while bottom + 1 < len(text) and joins(text[bottom], text[bottom + 1], text[bottom + 1]):
        if not number and not text[bottom + 1].text[0].islower():
            break
        bottom += 1
    return " ".join(line.text for line in text[top : bottom + 1])


def _right_edge(numbers: Sequence[QuestionNumber], number: QuestionNumber) -> float:
    """Where the next column of questions begins, if there is one."""
    beyond = [
        n.box.x0
        for n in numbers
        if n.box.x0 > number.box.x0 + MIN_COLUMN_WIDTH_MM
        and abs(n.box.y0 - number.box.y0) < NEXT_COLUMN_REACH_MM
    ]
    return min(beyond, default=UNBOUNDED_MM) - GUTTER_MM


def _instructions(
    page: PageElements,
    group: BoxGroup,
    answers: Sequence[Box],
    number: QuestionNumber | None,
    edge: float,
    right: float,
) -> str:
    """All the text between the previous answers and the end of this item's, such as how many to tick."""
    bounds = union(group.boxes)
    top = (
        number.box.y0 - LINE_MARGIN_MM
        if number
        else max(_previous_answers_bottom(group, answers, edge), bounds.y0 - INSTRUCTION_REACH_MM)
    )
    passage = join_in_reading_order(page.words_in(Box(edge, top, right, bounds.y1)))
    return passage.text if passage else ""
