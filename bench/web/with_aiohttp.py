"""with_aiohttp.py LIST AT_ONCE AT_ONCE_PER_SITE: as fetch-list.mjs."""
import asyncio
import sys

import aiohttp


async def report(session, url):
    try:
        async with session.get(url) as response:
            is_whole = (await response.text()).endswith("</html>\n")
    except (aiohttp.ClientError, asyncio.TimeoutError):
        is_whole = False
    print("ok" if is_whole else "failed", flush=True)


async def main(path, total, per_site):
    with open(path) as file:
        urls = file.read().split()
    connector = aiohttp.TCPConnector(limit=int(total), limit_per_host=int(per_site))
    async with aiohttp.ClientSession(connector=connector) as session:
        await asyncio.gather(*(report(session, url) for url in urls))


asyncio.run(main(*sys.argv[1:]))
