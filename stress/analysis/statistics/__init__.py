"""How often a standard is broken, where, and how sure that is."""
