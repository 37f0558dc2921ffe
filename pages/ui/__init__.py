"""The pages' views, and what they share: state, cached calls, text and the chart component."""
