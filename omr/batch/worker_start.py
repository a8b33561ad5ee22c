"""The entry point of a scan's workers."""

from collections.abc import Sequence
from typing import Any

from omr.flags import Caution
from omr.forms.form_type import FormType


def start_reader(form_types: Sequence[FormType], passwords: Sequence[str], caution: Caution) -> Any:
    """Runs in each worker. The import is here so that the parent never loads the reader's libraries."""
    import omr.intake.pdf.document  # noqa: F401 (the reports need PyMuPDF, and it loads faster now)
    from omr.batch.reader import Reader

    return Reader(form_types, passwords, caution)


def start_shared_reader(form_types: Sequence[FormType]) -> Any:
    import omr.intake.pdf.document  # noqa: F401 (now, so that the first PDF does not wait for it)
    from omr.batch.reader import SharedReader

    return SharedReader(form_types)
