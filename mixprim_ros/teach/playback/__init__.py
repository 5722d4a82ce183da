"""Play a plan, bend it while it runs, and stop it."""
