"""The Analysis page's server: it reads a form's fields, and calls the public functions in other processes.

To offer another analysis, add it to `catalogue`, and any new field to `fields`.
"""
