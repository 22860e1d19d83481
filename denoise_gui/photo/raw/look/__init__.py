"""The camera's look: a smooth mapping from sensor colours to those of its embedded preview."""
