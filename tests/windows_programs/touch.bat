@type nul >>%1
