"""One log, on standard error, for all of the gateway's processes."""

import logging


def start_logging() -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%F %T")
    logging.getLogger("lumenwatch").setLevel(logging.INFO)
    logging.getLogger("apprise").disabled = True  # its messages can hold a URL's secrets
