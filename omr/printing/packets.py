"""Several questionnaires in one PDF, with each patient's pages together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pymupdf

from omr.forms.form_type import FormType
from omr.forms.roster import RosterRow
from omr.printing.forms_pdf import PrintedForms, check_page_count, print_forms


@dataclass(frozen=True)
class PacketPart:
    form_type: FormType
    style: str | None
    wording: Mapping[str, str]


def print_packet(
    parts: Sequence[PacketPart], *, copies: int, paper: str, roster: Sequence[RosterRow] | None
) -> PrintedForms:
    """Render a copy of every part for each patient in turn. Each form has a serial of its own."""
    printed: list[PrintedForms] = []
    for part in parts:
        printed.append(
            print_forms(
                part.form_type,
                copies=copies,
                paper=paper,
                style=part.style,
                wording=part.wording,
                roster=roster,
            )
        )
        check_page_count(sum(len(forms.pages) for forms in printed))
    if len(printed) == 1:
        return printed[0]
    pages = [page for forms in printed for page in forms.pages]
    packets = copies * (len(roster) if roster else 1)
    packet_of = [n * packets // len(forms.pages) for forms in printed for n in range(len(forms.pages))]
    order = sorted(range(len(pages)), key=packet_of.__getitem__)
    with pymupdf.open("pdf", printed[0].pdf) as document:
        for forms in printed[1:]:
            with pymupdf.open("pdf", forms.pdf) as other:
                document.insert_pdf(other)
        document.select(order)
        document.set_metadata({"title": ", ".join(part.form_type.name for part in parts), "creator": "omr"})
        document.xref_set_key(document.pdf_catalog(), "ViewerPreferences", "<</PrintScaling/None>>")
        pdf = document.tobytes(garbage=2, deflate=True, use_objstms=True, no_new_id=True)
    notes = tuple(
        f"{part.form_type.name}: {note}"
        for part, forms in zip(parts, printed, strict=True)
        for note in forms.notes
    )
    return PrintedForms(pdf, tuple(pages[n] for n in order), paper, any(f.stand_in for f in printed), notes)
