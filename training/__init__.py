"""How the models that ship in `omr/vision` are made. Not part of the installed product."""
