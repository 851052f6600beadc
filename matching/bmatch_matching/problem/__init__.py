"""A problem as the user states it: checked, and with its weights counted in whole units."""
