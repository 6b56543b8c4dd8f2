import os
import signal

from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.browser"]

# A shell starts a background job with SIGINT ignored, which the commands that tests interrupt would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

# No test may reach the developer's own controller, or depend on this machine's configuration.
for name in ("CHAINPATH_URL", "CHAINPATH_TOKEN", "CHAINPATH_STORE", "CHAINPATH_FRAMEWORK"):
    os.environ.pop(name, None)
os.environ["CHAINPATH_CONFIG"] = os.devnull

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
