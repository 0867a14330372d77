"""Ordinary structural members at few calls and rounds: the error of β, the verdicts, and the peers."""
