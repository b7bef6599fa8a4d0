"""The types and helpers that every other part uses: gathers, tables, units and errors."""
