"""The rig's time: how its past hours were used, and how much it will test in the coming ones."""
