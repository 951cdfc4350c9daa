"""Gets sudo's consent before the steps begin, since they run in the background and cannot ask."""

import os
import shutil
import subprocess
import threading
import time

# sudo forgets a password after 5 minutes by default, and after 15 on Debian.
RENEW_SECONDS = 60.0


def works_without_asking() -> bool:
    """Also renews the consent. `sudo -v` may want a password even where commands need none."""
    done = subprocess.run(["sudo", "-n", "true"], stdin=subprocess.DEVNULL, capture_output=True)
    return done.returncode == 0


def renew() -> None:
    while True:
        time.sleep(RENEW_SECONDS)
        works_without_asking()


def keep_consent() -> bool:
    """Asks if it must, and renews until this process ends. False if sudo refuses."""
    if os.geteuid() == 0 or not shutil.which("sudo"):
        return True
    # Without a terminal, sudo fails at once.
    if not works_without_asking() and subprocess.run(["sudo", "-v"]).returncode:
        return False
    threading.Thread(target=renew, daemon=True).start()
    return True
