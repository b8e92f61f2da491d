"""The instruments, byte for byte and in real time, on the simulator's physics.

They share no code with the drivers' framing, so that a mistake in one is not matched by the other.
"""
