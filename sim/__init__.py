"""A simulated rig with flaws, physics and faults.

It can be used as devices, or through emulators of the instruments.
"""
