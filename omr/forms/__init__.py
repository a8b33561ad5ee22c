"""Template to layout to printed PDF; wording; adopting a clinic's own form."""
