"""with_scrapy.py LIST AT_ONCE AT_ONCE_PER_SITE: as fetch-list.mjs. Scrapy, by its default, verifies no certificate."""
import sys

import scrapy
from scrapy.crawler import CrawlerProcess

path, total, per_site = sys.argv[1:]


class ListSpider(scrapy.Spider):
    name = "list"

    def start_requests(self):
        with open(path) as file:
            for url in file.read().split():
                yield scrapy.Request(url, errback=lambda _failure: print("failed", flush=True))

    def parse(self, response):
        print("ok" if response.text.endswith("</html>\n") else "failed", flush=True)


process = CrawlerProcess(
    {
        "CONCURRENT_REQUESTS": int(total),
        "CONCURRENT_REQUESTS_PER_DOMAIN": int(per_site),
        "RETRY_ENABLED": False,
        "LOG_ENABLED": False,
        "TELNETCONSOLE_ENABLED": False,
    }
)
process.crawl(ListSpider)
process.start()
