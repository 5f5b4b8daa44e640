"""Multiple description coding of pictures, after a Tohoku University thesis of 2007 (see docs/conditions.md).

`codec` turns planes into a header and two descriptions and back, through `transforms`; `streams` is their format.
`cases` runs the thesis's five cases on a picture.
"""
