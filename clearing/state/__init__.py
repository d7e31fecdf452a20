"""All that one run leaves for the next. These fields are the saved format, so do not rename them."""
