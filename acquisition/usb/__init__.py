"""Real devices, through PortAudio."""
