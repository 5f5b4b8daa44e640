"""Quality from an invisible marker (Sugimoto and others, "Objective picture quality measurement without reference").

The sender marks a source (`sender`) and hands over a key (`key`). The receiver (`receiver`) needs only that key and
the clip. `pattern` holds the marker itself.
"""
