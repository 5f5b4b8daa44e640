"""Quality from an invisible marker (Sugimoto, Kawada, Wada and Matsumoto; see docs/estimators.md).

The sender marks a source (`sender`) and hands over a key (`key`). The receiver (`receiver`) needs only that key and
the clip. `pattern` holds the marker itself.
"""
