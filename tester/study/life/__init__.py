"""The `llt life` commands that reproduce published methods: one flaw, break rates, inert strengths and
tables.
"""
