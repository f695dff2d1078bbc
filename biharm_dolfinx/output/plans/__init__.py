"""What a plan of the plate shows: its marks, its fields and their colours."""
