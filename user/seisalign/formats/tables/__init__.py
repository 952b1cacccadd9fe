"""Text tables, as spreadsheets and interpreters' tools save them."""
