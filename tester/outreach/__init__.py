"""Tells people and programs away from the rig what it is doing: MQTT, notices and the support file."""

import logging

# Messages for the user are printed already. With no log file, Python would print them a second time.
logging.getLogger(__name__).addHandler(logging.NullHandler())
