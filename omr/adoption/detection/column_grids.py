"""Detects grids whose items run down the columns. Nearly all run across, so this needs positive evidence."""

from collections.abc import Iterator, Sequence
from statistics import median

from omr.adoption.detection.numbering.question_numbers import QuestionNumber
from omr.adoption.detection.option_rows import OptionRow
from omr.adoption.keywords import are_known_answers, parse_code
from omr.adoption.page_elements import BoxGroup, PageElements, contains, same_column
from omr.layout import Box

Block = list[OptionRow]  # rows of a grid with nothing between them
MAX_ANSWER_MM = 35.0  # a row's text that is longer is a question

BLOCK_BREAK = 1.5  # times the smallest row pitch: a larger step starts a new block
HEADING_REACH_MM = 9  # about two lines above a block
MIN_HEADING_OUTDENT_MM = 1.5  # more than the jitter of aligned text
HEADER_OVERHANG_MM = 3  # column numbers may be wider than their boxes
HEADER_REACH_MM = 18  # column numbers stand above the first question's heading
MIN_NUMBERED_SHARE = 0.7  # of the columns; OCR misses some numbers
MIN_TALLY_QUESTIONS = 3  # needed when column numbers are the only evidence
MIN_CASES_PER_ANSWER = 1.5  # columns over rows per question: a tally sheet is wide
MAX_DISTINCT_CODES = 0.7  # share of a row's codes; in a row of options all differ


def find_column_items(
    page: PageElements, option_rows: Sequence[OptionRow], numbers: Sequence[QuestionNumber]
) -> tuple[list[BoxGroup], list[OptionRow]]:
    """Return the items that run down columns, and the remaining rows."""
    groups: list[BoxGroup] = []
    taken: set[OptionRow] = set()
    for grid in _grids([row for row in option_rows if len(row.boxes) > 1 and not row.label]):
        blocks = _blocks(page, grid)
        tally = _is_tally_sheet(page, blocks, numbers)
        for block in blocks:
            if tally and not _has_heading(page, block):  # each box is a question of its own
                groups += [BoxGroup((box,)) for row in block for box in row.boxes]
            elif tally or _rows_are_answers(page, block):
                groups += [BoxGroup(column) for column in zip(*(row.boxes for row in block), strict=True)]
            else:
                continue
            taken.update(block)
    return groups, [row for row in option_rows if row not in taken]


def _grids(option_rows: Sequence[OptionRow]) -> list[list[OptionRow]]:
    grids: list[list[OptionRow]] = []
    for row in option_rows:
        for grid in grids:
            if len(grid[-1].boxes) == len(row.boxes) and all(map(same_column, grid[-1].boxes, row.boxes)):
                grid.append(row)
                break
        else:
            grids.append([row])
    return grids


def _blocks(page: PageElements, grid: Sequence[OptionRow]) -> list[Block]:
    steps = [grid[i].bounds.y0 - grid[i - 1].bounds.y0 for i in range(1, len(grid))]
    blocks = [[grid[0]]]
    for row, step in zip(grid[1:], steps, strict=True):
        if step > BLOCK_BREAK * min(steps):
            blocks.append([])
        blocks[-1].append(row)
    return blocks


def _has_heading(page: PageElements, block: Block) -> bool:
    """Whether a line above the block's rows starts further left than their text."""
    first = block[0]
    if first.stem is None:
        return False
    over = page.words_in(
        Box(first.left_edge, first.bounds.y0 - HEADING_REACH_MM, first.bounds.x0, first.stem.box.y0)
    )
    return any(word.box.x0 < first.stem.box.x0 - MIN_HEADING_OUTDENT_MM for word in over)


def _is_tally_sheet(page: PageElements, blocks: Sequence[Block], numbers: Sequence[QuestionNumber]) -> bool:
    """Whether there is a numbered column per observed case, with short answers listed under each question."""
    rows = [row for block in blocks for row in block]
    stems = [row.stem.box for row in rows if row.stem]
    with_heading = [block for block in blocks if _has_heading(page, block)]
    if (
        len(with_heading) < 2
        or len(stems) < len(rows)
        or median(stem.width for stem in stems) > MAX_ANSWER_MM
    ):
        return False
    if any(contains(stem, number.box) for stem in stems for number in numbers):
        return False
    texts = [[row.stem.text for row in block if row.stem] for block in with_heading]
    if sum(map(are_known_answers, texts)) > len(with_heading) / 2:
        return True
    top = rows[0].bounds
    heads = [
        word.text
        for word in page.words_in(
            Box(top.x0 - HEADER_OVERHANG_MM, top.y0 - HEADER_REACH_MM, top.x1 + HEADER_OVERHANG_MM, top.y0)
        )
    ]
    counted = [str(column + 1) for column in range(len(rows[0].boxes))]
    unlabelled = len(heads) <= len(counted) + 1 and len(set(heads) & set(counted)) > MIN_NUMBERED_SHARE * len(
        counted
    )
    return (
        unlabelled
        and len(with_heading) >= MIN_TALLY_QUESTIONS
        and len(counted) > MIN_CASES_PER_ANSWER * median(map(len, with_heading))
    )


def _inner_codes(page: PageElements, row: OptionRow) -> Iterator[str]:
    for box in row.boxes:
        yield "".join(parse_code(word.text).upper() for word in page.words_in(box))


def _rows_are_answers(page: PageElements, block: Block) -> bool:
    if len(block) < 2:
        return False
    inner = [[code for code in _inner_codes(page, row) if code] for row in block]
    if sum(map(len, inner)) > len(block) * len(block[0].boxes) / 2:  # one digit per row, as in an ID grid
        return sum(len(set(codes)) for codes in inner) < MAX_DISTINCT_CODES * sum(map(len, inner))
    stems = [row.stem.text if row.stem else "" for row in block]
    codes = "".join(parse_code(stem).upper() or "?" for stem in stems)
    lettered = "ABCDEFG".startswith(codes) and not stems[0].endswith(".")
    return codes in ("0123456789", "1234567890") or lettered or are_known_answers(stems)
