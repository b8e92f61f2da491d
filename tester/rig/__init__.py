"""Testing fiber: the cycle, the rig that it drives, and bringing that rig into service."""

import logging

# With no log kept, Python would write to a terminal that may block.
logging.getLogger(__name__).addHandler(logging.NullHandler())
