"""From documents as people have them, such as web pages and wrapped text, to their sentences."""
