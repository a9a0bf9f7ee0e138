"""The operator's console: its web server, its JSON API and its page."""
