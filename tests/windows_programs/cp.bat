@copy %1 %2 >nul
