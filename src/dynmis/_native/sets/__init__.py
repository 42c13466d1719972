"""What both kinds of set share: membership, the record of changes, batches and windows."""
