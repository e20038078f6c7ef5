"""Readers of what a simulator prints. Each finds candidates; `verdict` chooses among them."""
