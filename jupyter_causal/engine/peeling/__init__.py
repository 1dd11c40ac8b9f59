"""Peeling: ancestors from the instruments' effects, then parents among the ancestors."""
