"""The Dispatcher, its policies, the delivery protocol and the journal."""
