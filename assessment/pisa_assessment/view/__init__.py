"""The page of `pisa view`: `designs` in, `payload` for the browser, `page` around it."""
