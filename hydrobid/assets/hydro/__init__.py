"""A river's parts, and the physics and values of its water."""
