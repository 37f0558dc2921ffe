"""Calendar, weather, short events and noise: everything that is not a change."""
