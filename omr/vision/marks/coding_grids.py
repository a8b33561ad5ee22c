"""Grids in which an ID or a name is coded: each character is written at the end of its line of bubbles."""

import numpy as np

from omr.layout import Box
from omr.vision.option_crops import IN_LINE_MM, OptionGeometry
from omr.vision.reading import Array

MAX_PITCH_MM = 8.0  # between the lines of a grid, and along them: questions need room for their labels
MIN_ROW_OPTIONS = 10  # a shorter row is an exam's question, and what is written beside it is a correction


def expects_writing(options: OptionGeometry, marked: Array, blob: Box) -> Array:
    """For each option, whether it is in such a grid, and this ink at the grid's edge is no reason for doubt.

    It is one only for a line that it stands at the end of, and that does not have exactly one mark.
    """
    expected = np.zeros(len(options.boxes), bool)
    crowded = np.bincount(options.item, (options.pitches < MAX_PITCH_MM).all(axis=1))
    for index in np.flatnonzero(crowded > 1).tolist():
        own, bounds = options.item == index, options.layout.items[index].bounds
        in_column, in_row = np.ptp(options.centres[own], axis=0) < IN_LINE_MM
        if in_column and not bounds.y0 < blob.centre[1] < bounds.y1:
            in_line = blob.x0 < bounds.centre[0] < blob.x1
        elif in_row and own.sum() >= MIN_ROW_OPTIONS and not bounds.x0 < blob.centre[0] < bounds.x1:
            in_line = blob.y0 < bounds.centre[1] < blob.y1
        else:
            continue
        expected[own] = marked[own].sum() == 1 or not in_line
    return expected
