"""Tables as spreadsheets and scripts write them."""
