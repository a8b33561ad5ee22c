"""`omr adopt`"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def run(
    blanks: Annotated[
        list[Path], Argument(metavar="BLANK...", help="The empty form: PDFs or pictures, in order.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="FOLDER", help="The template folder to make.")],
    layout: Annotated[Path, Option(help="A JSON file that says where the answers are.")],
) -> None:
    """Make a template from a form that you already use."""
    from omr.forms.adopting import adopt

    form_type = adopt(blanks, output, layout)
    print(
        f"Adopted {form_type.name}: {len(form_type.template.items)} items on "
        f"{len(form_type.adopted_layouts)} page(s). Next: omr scan SCANS -o WORKSPACE --template {output}",
        file=sys.stderr,
    )
