"""Whose a recording is and when it was made, as far as its name and its header tell."""
