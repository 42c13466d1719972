"""Files of items. Every format becomes a `Sheet` of typed columns, from which one piece of code picks."""
