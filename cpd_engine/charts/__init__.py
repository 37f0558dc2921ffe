"""Results -> chart descriptions -> Plotly for the screen and HTML, or matplotlib for files."""
