@echo off
setlocal
set "launcher=python"
py -3 -V >nul 2>&1
if not errorlevel 1 set "launcher=py -3"
if defined PYTHON set launcher="%PYTHON%"
%launcher% -V >nul 2>&1
if errorlevel 1 (
    echo Python 3.11 or newer is needed. Install it from python.org, or name it in PYTHON. 1>&2
    if "%~1"=="" pause
    exit /b 1
)
%launcher% "%~dp0install.py" %*
set "status=%errorlevel%"
if "%~1"=="" pause
exit /b %status%
