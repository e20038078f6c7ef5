@echo off
set line=
:next
if "%~1"=="" goto done
set line=%line%%~1 
shift
goto next
:done
echo.%line%
