"""The page's view is in pages/ui. On a server's first visit this may run in place of app.py."""

from pages.ui.shell import main

main()
