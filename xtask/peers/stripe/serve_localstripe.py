"""Serves localstripe on a free port of 127.0.0.1 until its input ends, and prints its URL.

Its own command would listen on every interface.
"""

import asyncio
import sys

from aiohttp import web
from localstripe.server import app, store


async def serve() -> None:
    runner = web.AppRunner(app)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    [(host, port)] = runner.addresses
    print(f"http://{host}:{port}", flush=True)
    await asyncio.to_thread(sys.stdin.read)
    await runner.cleanup()


# It would save its state to one file, which every run on the machine shares.
store.dump_to_disk = lambda: None
asyncio.run(serve())
