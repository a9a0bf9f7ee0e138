"""The pstn-dispatch command."""
