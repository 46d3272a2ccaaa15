"""Uploads a claims listing, prices a tower on it and keeps the quote.

Run it as `python example.py http://127.0.0.1:8080 claims.csv`, beside the generated `cession_client`.
"""

import os
import sys
from pathlib import Path
from typing import TypeVar

from cession_client import AuthenticatedClient
from cession_client.api.compute import price
from cession_client.api.portfolios import post_portfolio
from cession_client.api.quotes import create_quote
from cession_client.models import Layer, NewQuote, PortfolioStored, PriceRequest, PrincipleExpectedValue, Problem
from cession_client.types import File

Answer = TypeVar("Answer")


def answered(answer: Answer | Problem | None) -> Answer:
    if answer is None or isinstance(answer, Problem):
        sys.exit(answer.detail if answer else "The service gave no answer.")
    return answer


def main(url: str, listing: Path) -> None:
    client = AuthenticatedClient(base_url=url, token=os.environ.get("CESSION_KEY", "none"))
    with listing.open("rb") as file:
        stored = answered(post_portfolio.sync(client=client, body=File(payload=file), name=listing.name))

    request = PriceRequest(
        portfolio=PortfolioStored(id=stored.id),
        layers=["2m xs 1m", Layer(name="Top", limit=5e6, attachment=3e6, quoted_premium=9e5)],
        principle=PrincipleExpectedValue(loading=0.2),
    )
    for layer in answered(price.sync(client=client, body=request)).layers:
        print(f"{layer.terms}: {layer.premium}")

    quote = answered(create_quote.sync(client=client, body=NewQuote(name="Renewal", request=request)))
    print(f"Version {quote.version} is a {quote.status}: {quote.total.premium}")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
