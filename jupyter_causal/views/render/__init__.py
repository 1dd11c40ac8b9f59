"""A `Report` to text, HTML, a figure or a live graph."""
