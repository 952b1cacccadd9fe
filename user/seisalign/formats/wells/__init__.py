"""What is delivered with a well: its logs, its check shots and its place.

Everything comes out in metres and seconds, and every depth with its datum.
"""
