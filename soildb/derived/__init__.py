"""What follows from the stated rows: properties, reductions and curves. Nothing here touches the store."""
