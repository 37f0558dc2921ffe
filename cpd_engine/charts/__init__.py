"""Results to chart descriptions, drawn by Plotly or matplotlib."""
