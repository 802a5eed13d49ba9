"""What a table's lines and columns mean, in each of its forms."""
