"""What a user describes: the river, its inputs and its standards."""
