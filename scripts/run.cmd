@echo off
rem Installs what is missing and serves the demo, on Windows: scripts\run [--port N]
setlocal
cd /d "%~dp0.."

fc /b pyproject.toml .venv\installed-project >nul 2>&1 || goto install
fc /b constraints.txt .venv\installed-constraints >nul 2>&1 || goto install
goto serve

:install
.venv\Scripts\python.exe -m pip --version >nul 2>&1 && goto packages
set "found="
if defined PYTHON call :try "%PYTHON%"
call :try py
call :try python
if not defined found (
  echo sisfollow needs Python 3.11 or newer. Install it, or name it in the variable PYTHON. 1>&2
  goto failed
)
"%found%" -m venv --clear .venv || goto failed

:packages
echo Installing sisfollow into .venv. This takes a few minutes, once. 1>&2
.venv\Scripts\python.exe -m pip install --quiet --disable-pip-version-check -c constraints.txt -e . || goto failed
copy /b /y pyproject.toml .venv\installed-project >nul
copy /b /y constraints.txt .venv\installed-constraints >nul

:serve
.venv\Scripts\python.exe -m sisfollow demo %* || goto failed
exit /b 0

:failed
rem After a double click the window would close before the reason is read.
pause
exit /b 1

:try
if defined found exit /b
"%~1" -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>&1 && set "found=%~1"
exit /b
