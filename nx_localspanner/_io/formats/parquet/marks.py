"""The keys in the metadata of single columns, by which every release knows what they hold."""

from ...metadata import KEY, RECORD

#: Its values have no one type in Arrow, and so are text, in a store's JSON.
IS_JSON = RECORD.encode()
#: It holds the edges' keys.
IS_KEY = KEY.encode()
