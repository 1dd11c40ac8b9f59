"""One result to text, HTML, a matplotlib figure or a live graph."""
