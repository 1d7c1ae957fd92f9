"""The Dask client for a cluster on other machines."""

from typing import Any

from distributed import Client

CLOSE_SECONDS = 0.5


class PromptClient(Client):
    """A Dask client that closes at once when its scheduler does not answer.

    Dask's own waits up to a minute then: on closing, and again when Python exits.
    """

    def __init__(self, address: Any, **options: Any) -> None:
        try:
            Client.__init__(self, address, set_as_default=False, **options)
        except BaseException:
            self.close()
            raise

    def close(self, timeout: Any = CLOSE_SECONDS) -> None:
        """Close, and count the client as closed even if the scheduler does not answer in time."""
        try:
            Client.close(self, timeout)
        except (OSError, RuntimeError):
            self.status = "closed"

    async def _reconnect(self) -> None:
        """Close where Dask would reconnect: a new connection would not bring back our calls."""
        self.scheduler_comm = None
        await self._close()
