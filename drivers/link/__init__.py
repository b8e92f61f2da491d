"""What turns a blocking port into an instrument that tasks can share.

From the bottom up: `ports`, `dialogue`, `thread` and `instrument`.
"""
