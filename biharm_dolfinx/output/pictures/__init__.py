"""Plans and diagrams, drawn by Matplotlib."""
