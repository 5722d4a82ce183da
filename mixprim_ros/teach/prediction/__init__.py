"""Which taught motion is under way, and how it will go on."""
