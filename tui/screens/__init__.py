"""One screen for each step of a visit, and the dialogs."""
