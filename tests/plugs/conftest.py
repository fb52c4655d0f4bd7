from tests.plugs.house import open_house

__all__ = ["open_house"]
