"""The workspace: readings and decisions in SQLite, and the forms, scores and files derived from them."""

from omr.store.doubts import Doubt, LoosePage
from omr.store.forms import Selection, SheetView
from omr.store.ledger import Conflict, NotFound
from omr.store.workspace import Busy, Workspace

__all__ = ["Busy", "Conflict", "Doubt", "LoosePage", "NotFound", "Selection", "SheetView", "Workspace"]
