"""Reading tables, as other tools and spreadsheets write them."""
