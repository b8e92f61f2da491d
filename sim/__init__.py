"""A simulated rig: flaws, physics and faults, behind the device protocols and behind wire emulators."""
