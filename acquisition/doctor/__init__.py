"""Is this computer and jacket ready? For `jacket doctor` and its screen."""
