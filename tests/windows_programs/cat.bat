@if "%~1"=="" (more) else type %*
