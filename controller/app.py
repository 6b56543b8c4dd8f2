"""The chainpath controller, for `ryu-manager controller/app.py`. Its settings are in controller.conf, beside this.

Add Ryu event handlers to this class to try ideas of your own.
"""

from chainpath.control import app


class Chainpath(app.ChainpathApp):
    """Ryu runs only a class that the given file defines."""
