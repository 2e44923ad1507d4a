"""The Microwave Humidity Sounder."""
