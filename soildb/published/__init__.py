"""What ships in `seeds/`."""
