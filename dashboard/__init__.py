"""The pages that join everything, the command that serves them, and the demo."""
