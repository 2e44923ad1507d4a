"""What every mission declares and gives."""
