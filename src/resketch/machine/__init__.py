"""What resketch asks of the machine: files that are written whole, their places, and room in memory."""
