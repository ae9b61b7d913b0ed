@echo off
rem Run the jacket command from this checkout, installing it on first use.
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
%launcher% "%~dp0scripts\install.py"
if errorlevel 1 (
    if "%~1"=="" pause
    exit /b 1
)
"%~dp0.venv\Scripts\jacket.exe" %*
set "status=%errorlevel%"
rem A double click's window would close on the message.
if not "%status%"=="0" if "%~1"=="" pause
exit /b %status%
