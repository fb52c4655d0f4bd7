"""From IMOALO's archive to the exact front, or to a bound."""
