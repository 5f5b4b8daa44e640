"""Multiple description coding of pictures, after the Tohoku University thesis on it.

`codec` turns planes into a header and two descriptions and back, through `transforms`; `streams` is their format.
`cases` runs the thesis's five cases on a picture.
"""
